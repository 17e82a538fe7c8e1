"""Reads the customers' demands from the `request` elements of a VRP-REP XML file."""

import math
from xml.etree.ElementTree import Element

import numpy as np

from vrpsd.io.draft import Customer, Stated, StatedDistribution
from vrpsd.io.numbers import parse_number
from vrpsd.io.vrp_rep.random_variable import RandomVariable
from vrpsd.problem.demand import DemandModel, poisson, poisson_reach
from vrpsd.problem.errors import InputError, listed, require_amount
from vrpsd.problem.size_limits import MAX_DEMAND, check_demand_values

# The supported distributions, and the parameters that an error message asks for.
_REQUIRED_PARAMETERS = {
    "poisson": "lambda",
    "normal": "a mean, and a variance or sd",
    "fixed": "a value",
}
_REQUIRED_PARAMETERS |= dict.fromkeys(
    ("uniform", "triangular"), "a whole min and max, with any mode halfway"
)


class DemandReader:
    """Reads the demands of a VRP-REP file one request at a time, and collects their scenarios.

    `is_replaced` says that the user's option `demand` will replace the file's distributions, so
    that only the mean of a random variable is needed.

    Attributes:
        ignored: The parameters of the random variables read so far that play no part.
    """

    def __init__(self, *, is_replaced: bool) -> None:
        self._is_replaced, self._value_count = is_replaced, 0.0
        self.ignored: dict[str, None] = {}
        # For each customer read so far, (demand, probability) by scenario id.
        self._scenarios: list[dict[str, tuple[float, float]]] = []

    def fill(self, customer: Customer, request: Element) -> None:
        """Set a customer's demand from a random variable, a list of scenarios or a fixed quantity.

        Call this once per customer and in order, as the scenarios are kept for `days`.
        """
        place, scenarios = customer.place, {}
        if (variable := request.find("uncertain_quantity/random_variable")) is not None:
            self._add_variable(customer, RandomVariable(variable))
        elif stated := request.findall("uncertain_quantity/scenario"):
            scenarios = {
                scenario.get("id", ""): (
                    _amount(scenario.text, "demand"),
                    _amount(scenario.get("probability")),
                )
                for scenario in stated
            }
            if len(scenarios) < len(stated):
                raise InputError("a scenario's id is missing or repeated")
            values, chances = np.array([*scenarios.values()]).T
            customer.distribution = StatedDistribution(values, chances, place)
        elif (quantity := request.findtext("quantity")) is not None:
            customer.nominal = Stated(_amount(quantity, "the quantity"), place)
        elif request.find("td_quantity") is not None:
            raise InputError("a demand that depends on the time (td_quantity) is not modelled")
        self._scenarios.append(scenarios)

    def days(self) -> np.ndarray | None:
        """Return the scenarios read so far as demands with a row per day and a column per customer.

        Scenarios count as days only if all are equally likely, and all customers with scenarios
        have the same scenario ids. Otherwise, or if there are none, return None. A customer without
        scenarios has NaN.
        """
        stated = [by_id for by_id in self._scenarios if by_id]
        chances = {chance for by_id in stated for _, chance in by_id.values()}
        if not stated or any(by_id.keys() != stated[0].keys() for by_id in stated):
            return None
        if max(chances) - min(chances) > 1e-5:
            return None
        missing = (np.nan, 0)
        return np.array(
            [[by_id.get(day, missing)[0] for by_id in self._scenarios] for day in stated[0]]
        )

    def _add_variable(self, customer: Customer, variable: RandomVariable) -> None:
        """Take the mean as the nominal demand, and the distribution unless that is replaced."""
        name, family, given, place = variable.name, variable.family, variable.given, customer.place
        # A missing parameter is NaN, which fails every comparison below.
        low, high, mean = given.get("low", np.nan), given.get("high", np.nan), variable.mean()
        deviation = given.get("deviation", math.sqrt(given.get("variance", np.nan)))
        middle = (low + high) / 2
        is_range = low <= high and low % 1 == high % 1 == 0
        is_range &= mean == middle == given.get("mode", middle)
        if self._is_replaced and math.isnan(mean):
            raise InputError(
                f"the mean of the distribution {name!r} does not follow from its parameters; "
                "add one that is named mean"
            )
        if family not in _REQUIRED_PARAMETERS and not self._is_replaced:
            raise InputError(
                f"the distribution {name!r} is not modelled, only {listed(_REQUIRED_PARAMETERS)}"
                + "; --demand builds one around its mean" * (mean >= 0)
            )
        bounds = given.keys() & {"low", "high"} if family in ("normal", "poisson") else ()
        for parameter in (*variable.unknown, *(f"{end} bound" for end in sorted(bounds))):
            self.ignored[f"the {parameter} of the distribution {name}"] = None
        customer.nominal = Stated(mean, place)
        if mean >= 0 and (self._is_replaced or family == "fixed"):
            return
        if family == "normal" and mean >= 0 and deviation >= 0:
            customer.deviation = Stated(deviation, place)
        elif family == "poisson" and mean >= 0:
            self._count_values(2 * poisson_reach(mean))
            customer.distribution = StatedDistribution(*poisson(mean), place)
        elif family == "uniform" and is_range:
            self._count_values(size := int(high - low + 1))
            chances = np.full(size, 1 / size)
            customer.distribution = StatedDistribution(low + np.arange(size), chances, place)
        elif family == "triangular" and is_range and mean % 1 == 0:
            self._count_values(high - low)
            demand = DemandModel(family, high - mean).around(int(mean))
            customer.distribution = StatedDistribution(*demand, place)
        else:
            raise InputError(f"the distribution {name} needs {_REQUIRED_PARAMETERS[family]}")

    def _count_values(self, values: float) -> None:
        self._value_count += values
        check_demand_values(self._value_count)


def _amount(text: str | None, what: str = "the probability") -> float:
    require_amount(what, value := parse_number((text or "").strip(), what), MAX_DEMAND**2)
    return value
