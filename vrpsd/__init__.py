"""Solvers and experiments for the vehicle routing problem with stochastic demands.

Vehicles may restock preventively, that is, return to the depot before they run empty. The names in
`__all__` are the public interface. Each is imported on first use, so that writing a report does not
load numba, and solving does not load pandas.
"""

import lazy_loader

from vrpsd import _started  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
