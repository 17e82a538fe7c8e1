"""Declares the config keys of `vrpsd run` and `vrpsd.sweep`, with their types and defaults."""

from dataclasses import dataclass, field, make_dataclass
from pathlib import Path
from typing import Any

from vrpsd.io.cases.suites import DEFAULT_SUITE
from vrpsd.problem.demand import parse_demand
from vrpsd.problem.errors import InputError, require_choice, require_positive, require_whole
from vrpsd.problem.options import OPTIONS, Options, id_list, number_or_text, parse_ignore
from vrpsd.problem.recourse import parse_recourse
from vrpsd.search.engine.budget import Budget
from vrpsd.search.ga.switches import Archive, LocalSearch, Mles

# Each option with the default None, so that Hydra takes "assume.OPTION=" and refuses a misspelling.
_Assumptions: Any = make_dataclass("Assumptions", [(name, Any, None) for name in OPTIONS])


@dataclass
class Config(Options):
    """All settings of a run or sweep: the algorithm, its budget, the instances, and where it runs.

    The options for reading an instance are inherited. docs/reference/config.md lists all keys.
    """

    # The algorithm's Hydra config: its `_target_` and its settings.
    algo: Any = None
    # The size of the GA's population.
    pop: int = 500
    # The configs of the GA's four operators. `start` builds the first population.
    start: Any = None
    selection: Any = None
    crossover: Any = None
    mutation: Any = None
    local_search: LocalSearch = field(default_factory=LocalSearch)
    mles: Mles = field(default_factory=Mles)
    archive: Archive = field(default_factory=Archive)

    # The options that the search sees in place of the true ones. Only those that are set are kept.
    assume: Any = field(default_factory=_Assumptions)

    # The plan to start from: routes as text, a file, or a folder with a file per instance.
    initial: str | None = None

    # The limits of each run, of which the first one reached ends it. The time is in seconds.
    time_limit: float | None = None
    generations: int | None = None
    # The most generations without a better plan.
    stagnation: int | None = None
    evaluations: int | None = None

    # The instances to run on: a bundled suite, a table of cases, a folder or a glob.
    suite: str = DEFAULT_SUITE
    # The number of seeds, which count from 0.
    seeds: int = 30
    # A single instance in place of `suite`, and a single seed in place of `seeds`.
    instance: str | None = None
    seed: int | None = None

    # The name or path of a file that lists named configurations.
    experiment: str | None = None
    # The name of the study's folder, under `output_dir`.
    study: str = "default"
    output_dir: str = "outputs"
    # Other studies under `output_dir`, whose finished runs are copied instead of being repeated.
    reuse: list[str] = field(default_factory=list)
    dry_run: bool = False
    # Whether to drop configurations as soon as they are significantly worse than the best.
    race: bool = False

    # The number of worker processes. None means all usable cores, or a launcher job's CPUs.
    workers: int | None = None
    # Either "local", or "dask" with the address of the Dask scheduler in `scheduler`.
    executor: str = "local"
    scheduler: str | None = None
    # The intended length of each job of a Hydra launcher.
    job_minutes: float = 60
    # The most jobs in one Slurm job array.
    max_array_size: int = 1000

    def __post_init__(self) -> None:
        # An identity must not depend on whether 22 is written as 22.0.
        for name in (name for name, about in OPTIONS.items() if about.parse is number_or_text):
            setattr(self, name, number_or_text(getattr(self, name)))
        if self.refill_at is not None:
            self.refill_at = id_list(self.refill_at) or None
        self.ignore = _ignored(self.ignore) or None
        self.end_depot = None if self.end_depot is None else str(self.end_depot)
        self.recourse = parse_recourse(self.recourse)
        self.assume = _checked_assumptions(self.assume)
        require_whole("pop", self.pop, 2)
        require_whole("seeds", self.seeds, 1, 1_000_000)
        if self.seed is not None:
            require_whole("seed", self.seed, 0)
        if self.workers is not None:
            require_whole("workers", self.workers, 1, 4096)
        require_positive("job_minutes", self.job_minutes)
        require_whole("max_array_size", self.max_array_size, 1)
        require_choice("executor", self.executor, ("local", "dask"))
        if (self.executor == "dask") != bool(self.scheduler):
            raise InputError("executor=dask and scheduler=tcp://HOST:PORT go together")
        for name in (self.study, *self.reuse):
            if name in ("", "..") or Path(name).name != name:
                raise InputError(f"a study is named like one folder, without slashes, not {name!r}")

    @property
    def limits(self) -> Budget:
        return Budget(self.time_limit, self.generations, self.stagnation, self.evaluations)

    @property
    def study_dir(self) -> Path:
        return Path(self.output_dir).expanduser() / self.study


def _ignored(given: Any) -> str:
    return ",".join(parse_ignore(given))


def _checked_assumptions(given: Any) -> dict[str, Any]:
    """Return the assumed options that are set, each in the one spelling that identities need."""
    values = vars(given) if isinstance(given, _Assumptions) else given or {}
    if not isinstance(values, dict) or values.keys() - OPTIONS.keys():
        raise InputError(f"assume takes instance options, as in assume.demand=fixed, not {given!r}")
    spellings: dict[str, Any] = {"demand": parse_demand}
    spellings |= {"recourse": parse_recourse, "refill_at": id_list, "ignore": _ignored}
    spellings |= {
        n: number_or_text for n, o in OPTIONS.items() if o.parse in (float, number_or_text)
    }
    return {
        name: spellings[name](value) if name in spellings else value
        for name, value in values.items()
        if value is not None
    }
