"""Monte Carlo simulation of a policy, which checks the exact costs and shows how they spread."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from vrpsd.evaluation.drivers import Driver, choices_of, steps_by_choices
from vrpsd.evaluation.driving import DrivenDays, drive, steps_by_rules
from vrpsd.evaluation.policy import Policy, as_edited
from vrpsd.evaluation.rollout import rollout_choices
from vrpsd.evaluation.route_details import Route
from vrpsd.problem.errors import InputError, require_whole
from vrpsd.problem.limits import RISKS

MAX_SAMPLES = 10_000_000
ARRIVAL_QUANTILES = 0.05, 0.5, 0.95
_ARRIVAL_SAMPLES = 4000


@dataclass(frozen=True)
class Simulation:
    """The cost of a plan over many simulated days.

    Attributes:
        samples: The number of simulated days.
        mean: The mean cost of a day.
        interval: The 95% confidence interval of that mean.
        percentiles: The 5th, 50th and 95th percentile of a day's cost.
        overtime: For each route, the share of the days on which it exceeded `max_duration`. This
            is empty without a `max_duration`.
        overload: For each route, the share of the days on which its demand exceeded the capacity.
            This is empty unless the routes report an `overload_risk`.
        late: For each route, the share of the days on which it was late, at the stop where that
            share is greatest. The return counts as a stop. This is empty without time windows.
        costs: The cost of each day. Two simulations with one seed have the same demands on each
            day, so their costs can be compared in pairs.

    Examples:
        >>> policy = vrpsd.restocking_policy(vrpsd.generate(5), [1, 2, 3, 4, 5])
        >>> simulation = vrpsd.simulate(policy, samples=1000)
        >>> simulation.costs.shape
        (1000,)
    """

    samples: int
    mean: float
    interval: tuple[float, float]
    percentiles: dict[int, float]
    overtime: tuple[float, ...] = ()
    overload: tuple[float, ...] = ()
    late: tuple[float, ...] = ()
    costs: np.ndarray = field(default_factory=lambda: np.zeros(0), repr=False, compare=False)


def check_samples(samples: int) -> None:
    require_whole("the number of simulated tours", samples, 2, MAX_SAMPLES)


def margin_of_mean(values: np.ndarray) -> float | None:
    """Return half the width of the 95% confidence interval of the values' mean."""
    from scipy.special import stdtrit  # slow to import

    if len(values) < 2:
        return None
    return float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))


def simulate(
    policy: Policy, samples: int = 10_000, seed: int = 0, *, driver: Driver | str | None = None
) -> Simulation:
    """Drive a plan on random days, restocking by its rules, and summarise the costs.

    Each customer's demand is drawn independently. Under dependence=joint, one of the instance's
    known days is drawn instead.

    Args:
        policy: The routes and their rules, from `restocking_policy`.
        samples: The number of days to simulate.
        seed: The seed of the random demands. It gives each customer the same demands whatever the
            plan and the driver.
        driver: Who chooses the way in place of the plan's rules: "rollout", or a function of your
            own. After each customer but a route's last, the function gets a `DriverState`. It
            returns the next customer of that route, or 0 to refill first, and is then asked again.

    Returns:
        The cost of each day with their summary, and how often each limit was broken.

    Raises:
        InputError: If an argument cannot be used, or the driver makes a mistake.

    Examples:
        >>> points = [(0, 0), (0, 3), (4, 3)]
        >>> instance = vrpsd.from_arrays([4, {2: 0.5, 8: 0.5}], 10, coordinates=points)
        >>> vrpsd.simulate(vrpsd.restocking_policy(instance, [2, 1])).percentiles[95]
        16.0
    """
    if not (driver is None or driver == "rollout" or callable(driver)):
        raise InputError(f'driver must be a function or "rollout", not {driver!r}')
    policy = as_edited(policy)
    check_samples(samples)
    require_whole("seed", seed, 0)
    costs = np.zeros(samples)
    frequencies: dict[str, tuple[float, ...]] = {risk.event: () for risk in RISKS.values()}
    for driven in _drive(policy, samples, seed, driver):
        costs += driven.costs
        for event in policy.events:
            frequencies[event] += (driven.frequency(event),)
    mean, margin = float(costs.mean()), margin_of_mean(costs) or 0.0
    percentiles = {level: float(np.percentile(costs, level)) for level in (5, 50, 95)}
    interval = mean - margin, mean + margin
    return Simulation(samples, mean, interval, percentiles, **frequencies, costs=costs)


def paired_difference(first: Simulation, second: Simulation) -> tuple[float, tuple[float, float]]:
    """Return by how much the second simulation is dearer on the same days, with a 95% interval."""
    differences = second.costs - first.costs
    mean, margin = float(differences.mean()), margin_of_mean(differences) or 0.0
    return mean, (mean - margin, mean + margin)


def arrival_ranges(policy: Policy) -> list[np.ndarray]:
    """Return for each route the 5th, 50th and 95th percentile of its arrival times, as in
    `DrivenDays.arrival_quantiles`. They are simulated, always on the same random days."""
    routes = _drive(policy, _ARRIVAL_SAMPLES, 0, None, ARRIVAL_QUANTILES)
    return [np.array(driven.arrival_quantiles) for driven in routes]


def _drive(
    policy: Policy,
    samples: int,
    seed: int,
    driver: Driver | str | None,
    quantiles: Sequence[float] = (),
) -> Iterator[DrivenDays]:
    random, instance = np.random.default_rng(seed), policy.instance
    days = instance.joint_days
    drawn = None if days is None else random.integers(len(days), size=samples)

    def demands_of(customer: int) -> np.ndarray:
        if days is not None:
            return days[drawn, customer - 1]
        values, probabilities = instance.demands[customer - 1]
        return np.random.default_rng([seed, customer]).choice(values, samples, p=probabilities)

    for route in policy.route_details:
        yield drive_route(policy, route, demands_of, driver, quantiles)


def drive_route(
    policy: Policy,
    route: Route,
    demands_of: Callable[[int], np.ndarray],
    driver: Driver | str | None = None,
    quantiles: Sequence[float] = (),
) -> DrivenDays:
    """Drive one of the policy's routes with its own vehicle on many days, by its rules unless there
    is a driver. `demands_of(customer)` gives that customer's demand on each day."""
    own, customers = policy.instance_of(route), route.customers
    if driver is None:
        steps = steps_by_rules(own, customers, route.rules, demands_of)
    else:
        demands = np.column_stack(list(map(demands_of, customers)))
        choose = rollout_choices if isinstance(driver, str) else partial(choices_of, driver)
        steps = steps_by_choices(customers, demands, choose(own, customers, demands))
    driven = drive(own, customers[0], steps, route.departure, quantiles)
    costs = policy.instance.fleet.route_cost(policy.vehicle_of(route), driven.costs)
    return driven._replace(costs=costs)
