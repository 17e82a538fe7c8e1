"""Seeds the sources of random numbers that a user's code may draw from in place of `run.rng`."""

import random
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from vrpsd.compiler.random_state import seed_numba

_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
# In a search's thread, `entropy` is the generator that seeds a new `np.random.default_rng()`.
_this_thread = threading.local()


def users_code(algorithm: Any) -> list[Any]:
    """Return the algorithm if it is a user's, and those of its parts that are."""
    is_own = not type(algorithm).__module__.startswith("vrpsd.")
    return [*[algorithm] * is_own, *getattr(algorithm, "custom_functions", ())]


def _is_users(names: dict[str, Any]) -> bool:
    """Return whether these are the globals of a script, a notebook or a module of the user's."""
    path, package = str(names.get("__file__")), str(names.get("__name__")).partition(".")[0]
    return package not in ("vrpsd", *sys.stdlib_module_names) and "-packages" not in path


def _users_seed(generator: Any) -> Any:
    """Return what stands for the seed that the user gave a generator, which must still count."""
    if isinstance(generator, random.Random):
        return generator.getstate()
    bits = getattr(generator, "bit_generator", None) or generator._bit_generator
    if bits.seed_seq is None:  # as in a RandomState that was given a seed
        return generator.get_state()[1].tolist()
    entropy = bits.seed_seq.entropy  # without a seed, 128 bits from the system
    return None if isinstance(entropy, int) and entropy >= 2**64 else entropy


def _kept_generators(owners: Iterable[Any]) -> Iterator[tuple[str, Any]]:
    """Yield the generators among these objects' attributes, and among the globals of the user's
    modules that their code can reach. Each comes with a text from which to derive its seed."""
    owners = [owner.func if isinstance(owner, partial) else owner for owner in owners]
    spaces: list[Any] = [{"": owner} | getattr(owner, "__dict__", {}) for owner in owners]
    spaces += [vars(cls) for owner in owners for cls in type(owner).__mro__]
    seen = set()
    for place, names in enumerate(spaces):  # which grows
        for name, value in list(names.items()):
            if issubclass(type(value), _GENERATORS) and type(value) is not random.SystemRandom:
                yield f"{names.get('__name__', place)} {name} {_users_seed(value)}", value
            elif type(value) in (ModuleType, FunctionType):
                reached = vars(value) if type(value) is ModuleType else value.__globals__
                if id(reached) not in seen and _is_users(reached):
                    seen.add(id(reached))
                    spaces.append(reached)


@contextmanager
def seeded_generators(seed: int, owners: Iterable[Any] = ()) -> Iterator[None]:
    """Seed `random`, `np.random` and the generators that `owners` keep, for a `with` block. They
    get their states back afterwards, so that the caller's own draws are not disturbed."""
    sources = [("random", random), ("np.random", np.random), *_kept_generators(owners)]
    with ExitStack() as restoring:
        for key, source in sources:
            seeds = random.Random(f"{seed} {key}")
            if isinstance(source, np.random.Generator):
                bits: Any = source.bit_generator
                restoring.callback(setattr, bits, "state", bits.state)
                bits.state = type(bits)(seeds.getrandbits(64)).state
                continue
            if hasattr(source, "getstate"):
                restoring.callback(source.setstate, source.getstate())
            else:
                restoring.callback(source.set_state, source.get_state(legacy=False))
            source.seed(seeds.getrandbits(32))
        yield


def seed_this_thread(seed: object) -> None:
    """Seed the generators of numba's compiled code, of which each thread has its own, and those
    that numpy will make in this thread without a seed."""
    _divert_numpys_entropy()
    seeds = _this_thread.entropy = random.Random(f"thread {seed}")
    seed_numba(seeds.getrandbits(32), seeds.getrandbits(32))


@cache
def _divert_numpys_entropy() -> None:
    module: Any = np.random.bit_generator
    system = random.SystemRandom()
    module.randbits = lambda count: getattr(_this_thread, "entropy", system).getrandbits(count)
