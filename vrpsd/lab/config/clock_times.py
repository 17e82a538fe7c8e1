"""Keeps YAML from turning a clock time such as 7:30 into a number in base 60.

As a number, 7:30 would be 450 without a unit, and 7:30:00 would be 27,000.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import yaml
from omegaconf import _utils

from vrpsd.io.time_units import TIME_OPTIONS


@contextmanager
def keeping_clock_times() -> Iterator[None]:
    """Within the `with` block, let OmegaConf load the clock times of `TIME_OPTIONS` as text.

    Hydra offers no choice of a YAML loader, so the function that OmegaConf asks for one is wrapped.
    """
    original = _utils.get_yaml_loader

    def get_yaml_loader() -> Any:
        class Loader(original()):  # type: ignore[misc]
            def construct_mapping(self, node: yaml.Node, deep: bool = False) -> Any:
                for key, value in node.value:
                    is_scalar = isinstance(value, yaml.ScalarNode)
                    if key.value in TIME_OPTIONS and is_scalar and ":" in value.value:
                        value.tag = yaml.resolver.BaseResolver.DEFAULT_SCALAR_TAG
                return super().construct_mapping(node, deep=deep)

        return Loader

    _utils.get_yaml_loader = get_yaml_loader
    try:
        yield
    finally:
        _utils.get_yaml_loader = original
