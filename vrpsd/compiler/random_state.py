"""Seeds the generators behind `random` and `np.random` in compiled code."""

from typing import Any

from numba import _helperlib


def seed_numba(for_python: int, for_numpy: int) -> None:
    """Seed this thread's two generators. The public way, a compiled call, would need compiling."""
    helpers: Any = _helperlib
    helpers.rnd_seed(helpers.rnd_get_py_state_ptr(), for_python)
    helpers.rnd_seed(helpers.rnd_get_np_state_ptr(), for_numpy)
