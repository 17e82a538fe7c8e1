"""Seeds the sources of random numbers that a user's code may draw from in place of `run.rng`."""

import random
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from types import FunctionType
from typing import Any

import numpy as np

from vrpsd.compiler.random_state import seed_numba

# In a search's thread, `entropy` is the generator that seeds a new `np.random.default_rng()`.
_this_thread = threading.local()


def users_code(algorithm: Any) -> list[Any]:
    """Return the algorithm if it is a user's, and those of its parts that are."""
    is_own = not type(algorithm).__module__.startswith("vrpsd.")
    return [*[algorithm] * is_own, *getattr(algorithm, "custom_functions", ())]


def _kept_generators(owners: Iterable[Any]) -> Iterator[Any]:
    """Yield the generators among these objects' attributes, and in the modules that define them."""
    kinds = np.random.Generator | np.random.RandomState | random.Random
    for owner in owners:
        owner = owner.func if isinstance(owner, partial) else owner
        functions = (owner, *vars(type(owner)).values())
        modules = {id(f.__globals__): f.__globals__ for f in functions if type(f) is FunctionType}
        for names in (getattr(owner, "__dict__", {}), *modules.values()):
            kept = (names[name] for name in sorted(names) if isinstance(names[name], kinds))
            yield from (own for own in kept if not isinstance(own, random.SystemRandom))


@contextmanager
def seeded_generators(seed: int, owners: Iterable[Any] = ()) -> Iterator[None]:
    """Seed `random`, `np.random` and the generators that `owners` keep, for a `with` block. They
    get their states back afterwards, so that the caller's own draws are not disturbed."""
    seeds = random.Random(f"generators {seed}")
    with ExitStack() as restoring:
        for source in (random, np.random, *_kept_generators(owners)):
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
