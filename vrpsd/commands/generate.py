"""The command `vrpsd generate`, which writes random instances in the VRPLIB format."""

from argparse import Namespace

from vrpsd.io.cases.suites import SHEET_SUFFIXES
from vrpsd.io.generator import generate
from vrpsd.io.vrplib.writer import vrplib_lines, write
from vrpsd.problem.errors import InputError, require_whole


def main(options: Namespace) -> int:
    require_whole("--count", options.count, 1, 100_000)
    output = options.output
    to_folder = output is not None and output.suffix.lower() not in (".vrp", *SHEET_SUFFIXES)
    if options.count > 1 and not to_folder:
        raise InputError("several instances need a folder: give one with --output")
    for seed in range(options.seed, options.seed + options.count):
        instance = generate(
            options.customers,
            layout=options.layout,
            seed=seed,
            stops_per_trip=options.stops_per_trip,
        )
        if output is None:
            print(*vrplib_lines(instance), sep="\n")
            continue
        path = output / f"{instance.name}.vrp" if to_folder else output
        if path.exists() and path.read_text(errors="replace").splitlines() != [
            *vrplib_lines(instance)
        ]:
            raise InputError(f"{path} exists with other content; remove it first")
        path.parent.mkdir(parents=True, exist_ok=True)
        write(instance, path)
        print(path)
    return 0
