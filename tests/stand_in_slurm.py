"""sbatch, srun and sacct for one machine. Jobs really run, and are listed in $STAND_IN."""

import os
import re
import subprocess
import sys
from pathlib import Path

STATE = Path(os.environ["STAND_IN"])


def sbatch(*arguments):
    script, number = Path(arguments[-1]).read_text(), 1 + len(list(STATE.glob("*.sh")))
    if "--partition=closed" in script:
        sys.exit("sbatch: error: invalid partition specified: closed")
    (STATE / f"{number}.sh").write_text(script)
    array = re.search(r"--array=0-(\d+)", script)
    for index in range(int(array[1]) + 1 if array else 1):
        name = f"{number}_{index}" if array else str(number)
        variables = {"SLURM_JOB_ID": str(number), "SLURM_NTASKS": "1", "STAND_IN_JOB": name}
        if array:
            variables |= {"SLURM_ARRAY_JOB_ID": str(number), "SLURM_ARRAY_TASK_ID": str(index)}
        (STATE / f"{name}.state").write_text("RUNNING")
        ending = f"&& echo COMPLETED > {name}.state || echo FAILED > {name}.state"
        process = subprocess.Popen(
            ["bash", "-c", f"bash {number}.sh {ending}"],
            cwd=STATE,
            env=os.environ | variables,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        (STATE / f"{name}.group").write_text(str(process.pid))
    print(f"Submitted batch job {number}")


def srun(*arguments):
    def log(flag):
        path, name = arguments[arguments.index(flag) + 1], os.environ["STAND_IN_JOB"]
        path = Path(path.replace("%A_%a", name).replace("%j", name).replace("%t", "0"))
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("a")

    command = arguments[arguments.index("-u") - 1 :]
    sys.exit(subprocess.run(command, stdout=log("--output"), stderr=log("--error")).returncode)


def sacct(*_):
    print("JobID|State|NodeList")
    for path in STATE.glob("*.state"):
        print(f"{path.stem}|{path.read_text().strip() or 'RUNNING'}|here")


if __name__ == "__main__":
    {"sbatch": sbatch, "srun": srun, "sacct": sacct}[sys.argv[1]](*sys.argv[2:])
