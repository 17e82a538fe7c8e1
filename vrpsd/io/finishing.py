"""Turns a draft into an `Instance`, alike for all file formats."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from vrpsd.io.days import complete_days
from vrpsd.io.draft import Customer, Draft, Stated, StatedFleet
from vrpsd.io.fleet_options import with_fleet
from vrpsd.io.times import customers_service_times, stated_times, warn_of_unused_times
from vrpsd.io.travel import travel_of
from vrpsd.problem import size_limits
from vrpsd.problem.demand import (
    Demand,
    DemandModel,
    from_probabilities,
    normal_reach,
    rounded_normal,
)
from vrpsd.problem.distances import GREAT_CIRCLE, round_half_up
from vrpsd.problem.errors import InputError, listed, located, require_amount, require_positive, warn
from vrpsd.problem.instance import Instance
from vrpsd.problem.options import Options, several_values_message
from vrpsd.problem.units import KILOMETRE, Units, converted, option_amount
from vrpsd.problem.vehicle_types import VehicleType

# Beyond this coefficient of variation, leaving out the negative values of a normal distribution
# raises its mean by over 1%.
_WIDE_NORMAL = 0.45
_MANY_LOADS = 10  # per customer, which suggests that the capacity is in another unit


@dataclass
class Scale:
    """Converts demands and capacities from the input's units to whole steps of size `unit`.

    If `unit` is None, the quantities must be whole numbers already.
    """

    unit: float | None
    rounded: list[str] = field(default_factory=list)  # examples of rounded values, for a warning

    def steps(self, what: str, values: np.ndarray, most: int, down: bool = False) -> np.ndarray:
        """Return the values in whole steps, of which there may be `most`. The first value that
        rounding changes is noted in `self.rounded`. `what` names the quantity in messages."""
        for value in values[~(np.isfinite(values) & (values >= 0))][:1]:
            raise InputError(f"{what} {value:g} is {'negative' if value < 0 else 'not a number'}")
        largest = float(values.max())
        if largest / (self.unit or 1) > most:
            larger = 10.0 ** math.ceil(math.log10(largest / 10_000))
            raise InputError(
                f"{what} {largest:,.12g} is beyond the limit of {most:,} steps; "
                f"count in larger steps, such as --unit {larger:.12g}"
            )
        exact = values / (self.unit or 1)
        steps = np.floor(exact + 1e-6) if down else round_half_up(exact + 1e-9)
        for value in values[np.abs(exact - steps) > 1e-6][:1]:
            if self.unit is None:
                step = next((s for s in (0.1, 0.01) if round(value / s, 6).is_integer()), 0.001)
                raise InputError(
                    f"{what} {value:.12g} is not a whole number; "
                    f"name the step to count in, such as --unit {step}"
                )
            self.rounded.append(f"{what} {value:.12g}")
        return steps.astype(np.int64)

    def fractional_steps(self, what: str, stated: Stated) -> float:
        with located(stated.place):
            require_amount(what, stated.value, size_limits.MAX_DEMAND * (self.unit or 1))
        return stated.value / (self.unit or 1)

    def count(self, what: str, stated: Stated, most: int, down: bool = False) -> int:
        """Do as `steps` does, for one stated quantity."""
        if self.unit is None and stated.is_derived and not stated.value.is_integer():
            self.rounded.append(f"{what} {stated.value:.12g}")
            stated = stated._replace(value=float(round_half_up(np.array(stated.value))))
        if self.unit is None and 0 <= stated.value <= most and stated.value == int(stated.value):
            return int(stated.value)  # the usual case, and a hundred times as fast as `steps`
        with located(stated.place):
            return int(self.steps(what, np.array([stated.value], dtype=float), most, down)[0])


def finish(draft: Draft, options: Options) -> Instance:
    """Apply the options, count quantities in whole steps, and check the size limits. The draft's
    matrices may be changed in place."""
    size_limits.check_customer_count(len(draft.customers))
    options.check_choices()
    unit, stated_capacity = _quantity_options(draft, options)
    scale = Scale(unit)
    types = _types_in_steps(draft, scale)
    are_all_stated = types and all(kind.capacity for kind in types)
    if are_all_stated and stated_capacity is None:
        stated_capacity = max(float(kind.capacity or 0) for kind in types)
    capacity = _capacity(draft, stated_capacity, scale)
    model = None if options.demand is None else DemandModel.parse(options.demand)
    demands = _demands(draft.customers, model, scale)
    needed_by = "dependence=joint" if options.dependence == "joint" else None
    days = (
        None
        if draft.days is None
        else days_in_steps(draft.days, demands, replace(scale, rounded=[]), needed_by)
    )
    if scale.rounded:
        warn(f"{draft.name}: rounded to whole steps of {unit or 1:g}: {listed(scale.rounded, 3)}")
    size_limits.warn_if_slow(draft.name, capacity, sum(len(each.values) for each in demands))
    _warn_of_tiny_capacity(draft.name, capacity, demands)
    origin = "from the history" if draft.has_history else "as given"
    varies = draft.has_history or any(len(each.values) > 1 for each in demands)
    is_on_earth = draft.metric in ("GEO", GREAT_CIRCLE)
    distance_unit = KILOMETRE if is_on_earth and draft.distances is None else draft.distance_unit
    travel = travel_of(draft, options)
    warn_of_unused_times(draft, options)
    instance = Instance(
        name=draft.name,
        capacity=capacity,
        distances=travel.distances,  # type: ignore[arg-type]
        demands=demands,
        labels=tuple(draft.labels),
        coordinates=travel.coordinates,
        geographic=is_on_earth,
        unit=unit or 1,
        demand_model=str(model or origin) if varies else "fixed",
        days=days,
        units=Units(*(own and own.symbol for own in (draft.quantity_unit, distance_unit))),
        sites=travel.sites,
        durations=travel.durations,
        time_windows=draft.time_windows,
        contacts=tuple(draft.contacts),
        left_out=tuple(customer.label for customer in draft.left_out),
        stated_times=stated_times(draft),
        forbidden_from=travel.forbidden_from,
    )
    return with_fleet(instance, options.of_fleet(), _stated_fleet(draft)._replace(types=types))


def _stated_fleet(draft: Draft) -> StatedFleet:
    """Return the draft's fleet with its places to refill at, and any service times that count."""
    places = sorted(map(draft.place_labels.index, draft.refill_at))
    fleet = draft.fleet._replace(refill_at=tuple(places))
    if draft.uses_service_times and (times := customers_service_times(draft)):
        return fleet._replace(service_time=times, time_unit=draft.service_unit)
    return fleet


def _quantity_options(draft: Draft, options: Options) -> tuple[float | None, float | None]:
    """Return the options `unit` and `capacity` as numbers in the unit of the demands. If the input
    states no such unit, it is taken to be that of the options, and is stored in the draft."""
    values: dict[str, float | None] = {}
    if re.fullmatch(r"\[?\s*[\d.]+\s*\w*(\s*[,;]\s*[\d.]+\s*\w*)+\s*\]?", str(options.capacity)):
        raise InputError(several_values_message("capacity"))
    for name in ("capacity", "unit"):
        if (given := getattr(options, name)) is not None:
            values[name] = _in_unit_of_demands(draft, name, given)
    return values.get("unit"), values.get("capacity")


def _in_unit_of_demands(draft: Draft, name: str, given: object) -> float:
    """Return a quantity such as 22000 or "22t" as a number in the unit of the draft's demands."""
    value, unit = option_amount(name, given)
    require_positive(name, value)
    if unit and not unit.measures_goods:
        raise InputError(f"{name} cannot be in {unit}")
    if unit and draft.quantity_unit is None:
        warn(f"{draft.name}: the demands state no unit, so they are taken in {unit} like {name}")
        draft.quantity_unit = unit
    return converted(value, unit, draft.quantity_unit, name)


def _types_in_steps(draft: Draft, scale: Scale) -> tuple[VehicleType, ...]:
    """Return the draft's vehicle types, with each stated capacity rounded down to whole steps."""
    types = []
    for kind in draft.fleet.types:
        capacity = kind.capacity
        if capacity is not None:
            with kind.located():
                exact = np.array([_in_unit_of_demands(draft, "capacity", capacity)], dtype=float)
                (steps,) = scale.steps("capacity", exact, size_limits.MAX_CAPACITY, down=True)
                if steps < 1:
                    raise InputError(_below_one_step(draft, scale))
            capacity = float(steps * (scale.unit or 1))
        types.append(replace(kind, capacity=capacity))
    return tuple(types)


def _warn_of_tiny_capacity(name: str, capacity: int, demands: tuple[Demand, ...]) -> None:
    sample = demands[:: len(demands) // 100 + 1]
    if (ratio := np.median([demand.mean for demand in sample]) / capacity) >= _MANY_LOADS:
        warn(
            f"{name}: a typical demand is {ratio:,.0f} times the capacity; "
            "are the two in the same units?"
        )


def days_in_steps(
    table: np.ndarray, demands: tuple[Demand, ...], scale: Scale, needed_by: str | None
) -> np.ndarray | None:
    """Return a table of daily demands in whole steps, with only the complete days.

    A customer with no value at all, whose demand is fixed, gets that demand on every day. If too
    few days are complete, the result is None, or an InputError if `needed_by` names a feature that
    needs them.
    """
    known = ~np.isnan(table)
    steps = np.full(table.shape, np.nan)
    if known.any():
        steps[known] = scale.steps("a day's demand", table[known], size_limits.MAX_DEMAND)
    for customer in np.flatnonzero(~known.any(axis=0)):
        if len(values := demands[customer].values) == 1:
            steps[:, customer] = values[0]
    complete = complete_days(steps, needed_by)
    return None if complete is None else complete.astype(np.int32)


def _capacity(draft: Draft, option: float | None, scale: Scale) -> int:
    """Return the capacity in whole steps, rounded down. The user's `option` outranks the draft."""
    stated = draft.capacity
    if option is not None:
        stated = Stated(option, "--capacity")
    if stated is None:
        raise InputError("no capacity is stated; give one with --capacity")
    steps = scale.count("capacity", stated, size_limits.MAX_CAPACITY, down=True)
    if steps < 1:
        raise InputError(f"{stated.place}: {_below_one_step(draft, scale)}")
    return steps


def _below_one_step(draft: Draft, scale: Scale) -> str:
    least, unit = f"the capacity must be at least {scale.unit or 1:g}", draft.quantity_unit
    return f"{least} {unit}, and a bare number is in {unit} like the demands" if unit else least


def _demands(
    customers: list[Customer], model: DemandModel | None, scale: Scale
) -> tuple[Demand, ...]:
    """Return each customer's distribution in whole steps. The user's `model` outranks a stated
    distribution, which outranks a standard deviation, which outranks a spread."""
    if model and model.has_spread:
        spread = scale.count("spread", Stated(model.parameter, "--demand"), size_limits.MAX_DEMAND)
        model = DemandModel(model.family, spread)
    if model and model.family == "normal" and model.parameter > _WIDE_NORMAL:
        warn(
            f"{model} reaches far below zero, and the means rise; normal:0.2 is 20% of the mean, "
            "and gamma:CV keeps the means at any CV"
        )
    given: dict[int, Demand] = {}
    normal: dict[int, tuple[float, float]] = {}  # (mean, standard deviation) by customer
    modelled: dict[int, tuple[DemandModel, int]] = {}  # (model, nominal demand) by customer
    for index, customer in enumerate(customers):
        if customer.distribution and not model:
            values, probabilities, place = customer.distribution
            with located(place):
                steps = scale.steps("demand", values, size_limits.MAX_DEMAND)
                given[index] = from_probabilities(steps, probabilities)
        elif customer.nominal and customer.deviation and customer.deviation.value and not model:
            normal[index] = (
                scale.fractional_steps("demand", customer.nominal),
                scale.fractional_steps("standard deviation", customer.deviation),
            )
        elif customer.nominal:
            nominal = scale.count("demand", customer.nominal, size_limits.MAX_DEMAND)
            spread = scale.count("spread", customer.spread or Stated(0, ""), size_limits.MAX_DEMAND)
            modelled[index] = (model or DemandModel("uniform", spread), nominal)
        elif customer.distribution:
            raise InputError(
                f"{customer.distribution.place}: {model} needs a single demand to build on, "
                "but a distribution is given"
            )
        else:
            raise InputError(
                f"{customer.place}: the demand of {customer.label} is missing; a customer without "
                "a history needs a stated demand, if only an estimate"
            )
    # Check the total size before the modelled distributions take any memory.
    reaches = [
        *(its_model.reach(centre) for its_model, centre in modelled.values()),
        *(normal_reach(sd) for _, sd in normal.values()),
    ]
    size_limits.check_demand_values(sum(2 * reach + 1 for reach in reaches))
    if wide := [customers[i].label for i, (mean, sd) in normal.items() if sd > _WIDE_NORMAL * mean]:
        warn(f"the demand of {listed(wide)} reaches far below zero, so its mean rises")
    given |= {index: rounded_normal(*moments) for index, moments in normal.items()}
    truncated = [
        i
        for i, (its_model, centre) in modelled.items()
        if its_model.has_spread and its_model.parameter > centre
    ]
    if truncated:
        names = listed(customers[index].label for index in truncated)
        warn(f"the spread exceeds the demand of {names}; values below zero are left out")
    built = {
        (its_model, nominal): its_model.around(nominal)
        for its_model, nominal in set(modelled.values())
    }
    return tuple(given[i] if i in given else built[modelled[i]] for i in range(len(customers)))
