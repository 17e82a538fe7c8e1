"""Slow, obviously right versions of the kernels, and strategies for small instances."""

import collections
import contextlib
import dataclasses
import functools
import itertools
import math
import sys
from typing import NamedTuple

import numpy as np
from hypothesis import reject
from hypothesis import strategies as st

import vrpsd
from vrpsd.evaluation.plans import PlanEvaluator
from vrpsd.problem.distances import Metric
from vrpsd.problem.feasibility import check_before_search
from vrpsd.problem.fleet import Fleet
from vrpsd.problem.places import Sites


class Way(NamedTuple):
    distance: float
    time: float
    site: int | None = None
    to_site: float = 0.0


def time_at(instance, site):
    """The time of a refill at the depot or at a site."""
    fleet = instance.fleet
    if not fleet.site_times:
        return fleet.restock_time
    return fleet.site_times[site and site - instance.num_customers]


@functools.lru_cache(4096)
def way(instance, here, there, refills=False):
    """From one place to another: straight, or by the shortest refill. None is no further place."""
    fleet = instance.fleet
    if refills:
        legs = [
            (way(instance, here, at), way(instance, at, there), at) for at in fleet.refill_at or [0]
        ]
        return min(
            Way(to.distance + on.distance, to.time + time_at(instance, at) + on.time, at, to.time)
            for to, on, at in legs
        )
    if there is None:
        return Way(0.0, 0.0)
    distance = float(instance.place_metric.between(here, there))
    if instance.durations is None:
        return Way(distance, distance / fleet.vehicle.speed)
    return Way(distance, instance.durations[here, there])


def end_of(instance):
    return {None: 0, -1: None}.get(end := instance.fleet.vehicle.end_depot, end)


def leg(instance, here, there, restocks=False):
    """The way from one stop of a route to the next. Its start and its end are 0."""
    fleet = instance.fleet
    refills = fleet.load_first if not here else fleet.unload_last if not there else restocks
    own = way(instance, here, there or end_of(instance), refills)
    is_loading = fleet.site_times and not here and not refills
    return own._replace(time=own.time + time_at(instance, 0)) if is_loading else own


def served(instance, customer, load, demand):
    """The cost of failures at a customer, and the load that is left."""
    cost = 0.0
    while demand > load:
        demand, load = demand - load, instance.capacity
        cost += way(instance, customer, customer, True)[0]
    return cost, load - demand


def textbook_cost(instance, tour):
    """Eqs. 1.1 to 1.3 of the thesis."""
    distance, capacity = instance.distances, instance.capacity
    onward = [distance[tour[-1], 0]] * (capacity + 1)
    for previous, customer in reversed(list(itertools.pairwise([0, *tour]))):
        arrival = [0.0] * (capacity + 1)
        for load in range(capacity + 1):
            for demand, probability in zip(*instance.demands[customer - 1], strict=True):
                failing, left = served(instance, customer, load, demand)
                arrival[load] += probability * (failing + onward[left])
        restock = distance[previous, 0] + distance[0, customer] + arrival[capacity]
        onward = [min(distance[previous, customer] + cost, restock) for cost in arrival]
    return onward[capacity]


def cost_under(instance, tour, restocks):
    """The mean over all demand outcomes, where `restocks(position, load)` decides."""
    distance, total = instance.distances, 0.0
    outcomes = [list(zip(*instance.demands[customer - 1], strict=True)) for customer in tour]
    for outcome in itertools.product(*outcomes):
        cost, load = distance[0, tour[0]], instance.capacity
        for position, (here, there) in enumerate(itertools.pairwise([*tour, 0])):
            failing, load = served(instance, here, load, outcome[position][0])
            cost += failing
            if there and restocks(position, load):
                cost, load = cost + distance[here, 0] + distance[0, there], instance.capacity
            else:
                cost += distance[here, there]
        total += cost * math.prod(probability for _, probability in outcome)
    return total


def best_over_all_policies(instance, tour):
    shape = (len(tour) - 1, instance.capacity + 1)
    tables = itertools.product([False, True], repeat=math.prod(shape))
    return min(cost_under(instance, tour, np.reshape(table, shape).item) for table in tables)


def optimum(instance):
    tours = list(itertools.permutations(range(1, instance.num_customers + 1)))
    return vrpsd.expected_cost(instance, tours).min()


def length(instance, tour):
    return sum(instance.distances[arc] for arc in itertools.pairwise([0, *tour, 0]))


def reversals(tour):
    for first, last in itertools.combinations(range(len(tour)), 2):
        yield tour[:first] + tour[first : last + 1][::-1] + tour[last + 1 :]


def textbook_two_opt(tour, cost):
    """Algorithm 4.3 of the thesis."""
    while True:
        best = tour
        for neighbour in reversals(tour):
            if cost(neighbour) < cost(best) * (1 - 1e-10):
                best = neighbour
        if best is tour:
            return tour
        tour = best


def random_instance(seed, customers, capacity, geometry="euclidean", outcomes=5):
    """Demands can be zero, scattered or contiguous, and several times the capacity."""
    random = np.random.default_rng(seed)
    demands = []
    for _ in range(customers):
        count = random.integers(1, outcomes + 1)
        top = random.choice([capacity // 3, capacity, capacity, 3 * capacity]) + 1
        values = random.integers(top, size=count)
        if random.random() < 0.5:
            values = values[0] + np.arange(count)
        values = np.unique(values).tolist()
        demands.append(dict(zip(values, random.dirichlet(np.ones(len(values))), strict=True)))
    if geometry == "arbitrary":
        distances = random.integers(0, 30, (customers + 1, customers + 1))
        return vrpsd.from_arrays(demands, capacity, distances=distances)
    rounding = "nearest" if geometry == "rounded" else "none"
    points = random.uniform(0, 10, (customers + 1, 2))
    return vrpsd.from_arrays(demands, capacity, coordinates=points, rounding=rounding)


SEEDS = st.integers(0, 2**32)
GEOMETRIES = ("euclidean", "rounded", "arbitrary")


@st.composite
def cases(draw, customers=8, capacity=70, outcomes=16, geometries=GEOMETRIES, fewest=1):
    """An instance and a tour of it."""
    count = draw(st.integers(fewest, customers))
    instance = random_instance(
        draw(SEEDS),
        count,
        draw(st.integers(1, capacity)),
        draw(st.sampled_from(geometries)),
        outcomes,
    )
    return instance, list(draw(st.permutations(range(1, count + 1))))


def rule_thresholds(instance, route):
    """The load below which the instance's simple rule restocks after each stop but the last."""
    name, _, factor = instance.fleet.recourse.partition(":")
    if not factor:
        return None
    means = [instance.demands[customer - 1].mean for customer in route[1:]]
    quantities = {
        "threshold": [instance.capacity] * len(means),
        "next": means,
        "remaining": [sum(means[at:]) for at in range(len(means))],
    }
    return [min(float(factor) * quantity, instance.capacity) for quantity in quantities[name]]


def backward_pass(instance, route, thresholds=None):
    """Per place from the depot to the last stop, and per load that is left there: whether the
    vehicle restocks, and the cost that is still to come."""
    capacity, fleet = instance.capacity, instance.fleet
    thresholds = rule_thresholds(instance, route) if thresholds is None else thresholds
    costs, tables = [[leg(instance, route[-1], 0)[0]] * (capacity + 1)], [[False] * (capacity + 1)]
    for at, (previous, customer) in reversed(list(enumerate(itertools.pairwise([0, *route])))):
        arrival = [0.0] * (capacity + 1)
        for load in range(capacity + 1):
            for demand, probability in zip(*instance.demands[customer - 1], strict=True):
                failing, left = served(instance, customer, load, demand)
                penalty = fleet.failure_penalty * (left - load + demand) / capacity
                arrival[load] += probability * (failing + penalty + costs[0][left])
        direct = [leg(instance, previous, customer)[0] + cost for cost in arrival]
        restock = leg(instance, previous, customer, True)[0] + arrival[capacity]
        table = [fleet.recourse == "optimal" and restock < on - 1e-9 for on in direct]
        if thresholds is not None:
            table = [at > 0 and load < thresholds[at - 1] - 1e-6 for load in range(capacity + 1)]
        tables.insert(0, table)
        costs.insert(
            0, [restock if leaves else on for leaves, on in zip(table, direct, strict=True)]
        )
    return tables, costs


def choices(instance, route, thresholds=None):
    """Per stop and load, whether the vehicle restocks; and the route's expected cost."""
    tables, costs = backward_pass(instance, route, thresholds)
    return tables[1:], costs[0][-1] + instance.fleet.vehicle.vehicle_cost


def durations(instance, route):
    """The chance of each duration of the route, by following every (load, distance)."""
    distance, fleet = instance.distances, instance.fleet
    states = {(instance.capacity, distance[0, route[0]]): 1.0}
    arcs = itertools.pairwise([*route, 0])
    for (here, there), restocks in zip(arcs, choices(instance, route)[0], strict=True):
        before, states = states, collections.Counter()
        for (load, driven), chance in before.items():
            for demand, probability in zip(*instance.demands[here - 1], strict=True):
                failing, left = served(instance, here, load, demand)
                way = distance[here, there]
                if restocks[left]:
                    left, way = instance.capacity, distance[here, 0] + distance[0, there]
                states[left, driven + failing + way] += chance * probability
    service, result = fleet.service(instance.num_customers)[route].sum(), collections.Counter()
    for (_, driven), chance in states.items():
        result[driven / fleet.vehicle.speed + service] += chance
    return result


def route_figures(instance, route):
    """Cost, mean load, expected duration, overtime risk, and whether the limits hold."""
    fleet, chances = instance.fleet, durations(instance, route)
    load = sum(instance.demands[customer - 1].mean for customer in route)
    duration, limit = (
        sum(time * p for time, p in chances.items()),
        fleet.vehicle.max_duration or math.inf,
    )
    risk = sum(p for time, p in chances.items() if time > limit + 1e-9)
    in_time = duration <= limit + 1e-9
    if fleet.overtime_risk is not None:
        in_time = risk <= fleet.overtime_risk + 1e-10
    feasible = in_time and load <= (fleet.load_limit or math.inf) * instance.capacity + 1e-6
    return choices(instance, route)[1], load, duration, risk, feasible


def best_split(instance, tour, figures=None):
    """The least cost over all feasible ways to cut the tour, or infinity."""
    figures = figures or functools.cache(lambda route: route_figures(instance, list(route)))
    best = math.inf
    for count in range(min(instance.fleet.vehicles or len(tour), len(tour))):
        for cuts in itertools.combinations(range(1, len(tour)), count):
            own = [figures(tuple(tour[a:b])) for a, b in itertools.pairwise([0, *cuts, len(tour)])]
            if all(each[-1] for each in own):
                best = min(best, sum(each[0] for each in own))
    return best


def best_plan(instance):
    figures = functools.cache(lambda route: route_figures(instance, list(route)))
    tours = itertools.permutations(range(1, instance.num_customers + 1))
    return min(best_split(instance, tour, figures) for tour in tours)


def best_plan_by_subsets(instance):
    """Like `best_plan` and faster, as each route is costed once, by the evaluator."""
    evaluator, customers = PlanEvaluator(instance), range(1, instance.num_customers + 1)

    @functools.cache
    def as_one_route(members):
        routes = map(np.int32, itertools.permutations(members))
        figures = map(evaluator.cost_and_excess, routes)
        return min((cost for cost, excess in figures if not excess), default=math.inf)

    @functools.cache
    def best(left, vehicles):
        if not left or not vehicles:
            return math.inf if left else 0.0
        mates = (own for k in range(len(left)) for own in itertools.combinations(left[1:], k))
        return min(
            as_one_route((left[0], *own))
            + best(tuple(c for c in left[1:] if c not in own), vehicles - 1)
            for own in mates
        )

    return best(tuple(customers), instance.fleet.vehicles or len(customers))


@st.composite
def fleet_cases(draw, customers=6, capacity=40, outcomes=4, fewest=1):
    """An instance under limits that often bind and may be unattainable, and a tour of it."""
    instance, tour = draw(cases(customers, capacity, outcomes, fewest=fewest))
    random = np.random.default_rng(draw(SEEDS))

    def either(*values):
        return values[random.integers(len(values))]

    speed, times = either(1.0, 2.0), either((), tuple(random.integers(0, 9, len(tour)) * 1.0))
    whole_time = vrpsd.expected_cost(instance, tour) / speed + sum(times)
    max_duration = either(None, *[float(round(random.uniform(0.5, 1.2) * whole_time) + 1)] * 2)
    means = instance.mean_demands / instance.capacity
    fleet = Fleet().with_options(
        vehicles=either(None, None, 1, 2, 3),
        load_limit=either(None, random.uniform(means.max(), means.sum()) + 0.01),
        max_duration=max_duration,
        overtime_risk=max_duration and either(None, None, 0.0, 0.05, 0.3),
        speed=speed,
        service_times=times,
        vehicle_cost=either(0.0, 7.0),
        failure_penalty=either(0.0, 11.0),
        recourse=either("optimal", "classical"),
    )
    return dataclasses.replace(instance, fleet=fleet), tour


@st.composite
def odd_cases(draw, customers=6, fewest=1):
    """Beside the oddities of all cases: customers without demand, and forbidden pairs."""
    instance, tour = draw(fleet_cases(customers, capacity=24, fewest=fewest))
    random = np.random.default_rng(draw(SEEDS))
    nothing = vrpsd.from_arrays([0], 1, distances=np.zeros((2, 2))).demands[0]
    demands = tuple(nothing if random.random() < 0.15 else own for own in instance.demands)
    distances = instance.distances * random.choice([1, 1, 1e-4, 1e5])
    fleet = instance.fleet
    if distances.max() != instance.distances.max():
        fleet = fleet.with_options(max_duration=None, overtime_risk=None)
    if random.random() < 0.25:
        forbidden = (random.random(distances.shape) < 0.2) & (distances > 0)
        distances = np.where(forbidden, random.choice([2**31 - 1, 1e15]), distances)
    return dataclasses.replace(instance, demands=demands, distances=distances, fleet=fleet), tour


_TINY, _HUGE = [5e-324, 1e-300, 1e-15], [1e15, 1e300, sys.float_info.max]
_RISKS = [0, 5e-324, 0.2, 1 - 1e-16, 1]
EXTREME_VALUES = {
    "vehicles": [1, 2, 2**62, "minimum", "unlimited"],
    "load_limit": [*_TINY, 1.5, 4, *_HUGE],
    "max_duration": [*_TINY, 60, *_HUGE],
    "overtime_risk": _RISKS,
    "overload_risk": _RISKS,
    "speed": [*_TINY, *_HUGE],
    "service_time": [0, *_TINY, 1e15],
    "vehicle_cost": [*_TINY, 1e15],
    "failure_penalty": [*_TINY, 1e15],
    "recourse": ["classical", "none", "threshold:1", "next:5e-324", "remaining:1e6"],
    "late_risk": _RISKS,
    "shift_start": [0, *_TINY, 1e15],
    "restock_time": [0, *_TINY, 1e15],
    "load_first": [True],
    "unload_last": [True],
    "shift_end": [*_TINY, 300, 1e15],
    "end_depot": ["none"],
}


@st.composite
def extreme_instances(draw, customers=5):
    """Each option is left out, or has a value at the edge of what is accepted."""
    base, _ = draw(cases(customers, capacity=12, outcomes=3))
    random = np.random.default_rng(draw(SEEDS))
    for _ in range(50):
        options = {
            name: values[random.integers(len(values))]
            for name, values in EXTREME_VALUES.items()
            if random.random() < 0.55
        }
        with contextlib.suppress(vrpsd.InputError):
            demands, distances = list(base.demands), base.distances
            if "late_risk" in options:
                edges = random.choice([0, *_TINY, 30, 1e15], (len(distances), 2))
                options["time_windows"] = np.sort(edges) + np.array(
                    [0, random.choice([0, 60, np.inf])]
                )
            instance = vrpsd.from_arrays(demands, base.capacity, distances=distances, **options)
            check_before_search(instance)
            return instance
    return reject()


def with_load_limit(instance):
    limit = instance.fleet.load_limit or instance.mean_demands.sum() / instance.capacity + 1
    return dataclasses.replace(instance, fleet=instance.fleet.with_options(load_limit=limit))


class Day(NamedTuple):
    distance: float
    failures: int
    duration: float
    arrivals: list  # at each stop, and at the end
    late: list  # likewise


def window_of(instance, place):
    has_none = instance.fleet.late_risk is None or place is None
    return (0, math.inf) if has_none else instance.time_windows[place]


def first_departure(instance, route):
    start = instance.fleet.vehicle.shift_start
    fleet, opens = instance.fleet, window_of(instance, 0)[0]
    is_loading = fleet.site_times and fleet.site_times[0] and not fleet.load_first
    if start is None or (is_loading and start < opens and "site_hours" not in fleet.ignore):
        start = opens
    return max(start, window_of(instance, route[0])[0] - leg(instance, 0, route[0]).time)


def one_day(instance, route, rules, demands, departure=None):
    """What happens when the route is driven by the rules, with these demands by customer."""
    fleet, load, failures, driven = instance.fleet, instance.capacity, 0, 0.0
    start = time = first_departure(instance, route) if departure is None else departure
    arrivals, late, has_hours = [], [False], "site_hours" not in fleet.ignore

    def reach(opens, closes):
        nonlocal time
        late[-1] |= bool(time > closes * (1 + 1e-11) + 1e-9)  # the documented tolerance
        time = max(time, opens)

    def drive(own):
        nonlocal time, driven
        time, driven = time + own.to_site, driven + own.distance
        if own.site is not None and has_hours:
            reach(*window_of(instance, own.site))
        time += own.time - own.to_site

    drive(leg(instance, 0, route[0]))
    for (here, there), restocks in zip(itertools.pairwise([*route, 0]), rules, strict=True):
        arrivals.append(time)
        reach(*window_of(instance, here))
        load -= 0 if fleet.recourse == "none" else demands[here]
        while load < 0:
            load, failures = load + instance.capacity, failures + 1
            drive(way(instance, here, here, True))
            if "returns" not in fleet.ignore:
                reach(*window_of(instance, here))
        time += fleet.service_times[here - 1] if fleet.service_times else 0
        late.append(False)
        drive(leg(instance, here, there, bool(restocks[load])))
        load = instance.capacity if restocks[load] else load
    arrivals.append(time)
    opens, closes = window_of(instance, end_of(instance))
    reach(opens * has_hours, closes)
    reach(0, fleet.vehicle.shift_end or math.inf)
    return Day(driven, failures, time - start, arrivals, late)


class Figures(NamedTuple):
    cost: float
    load: float
    duration: float
    overtime_risk: float
    overload_risk: float
    arrivals: np.ndarray  # the means, at each stop and at the end
    late_risks: np.ndarray
    departure: float
    is_too_long: bool
    is_late: bool
    feasible: bool


def full_figures(instance, route, thresholds=None, departure=None):
    """A route's figures from driving each joint day, or each combination of independent demands.
    Without a departure, it leaves at the earliest time that keeps its limits, if there is one."""
    fleet, rules = instance.fleet, choices(instance, route, thresholds)[0]
    if fleet.dependence == "joint":
        days = [([day[c - 1] for c in route], 1 / len(instance.days)) for day in instance.days]
    else:
        outcomes = itertools.product(*(zip(*instance.demands[c - 1], strict=True) for c in route))
        days = [([v for v, _ in own], math.prod(p for _, p in own)) for own in outcomes]
    leaving_at = functools.partial(_figures_at, instance, route, rules, days)
    first = leaving_at(first_departure(instance, route) if departure is None else departure)
    may_wait = (
        departure is None and fleet.late_risk is not None and "leaving_later" not in fleet.ignore
    )
    if not (may_wait and first.is_too_long):
        return first
    low, later = first.departure, leaving_at(first.departure + 1024)
    while not later.is_too_long and later.departure - low > 1e-9:
        middle = leaving_at((low + later.departure) / 2)
        low, later = (middle.departure, later) if middle.is_too_long else (low, middle)
    return first if later.is_too_long or later.is_late else later


def _figures_at(instance, route, rules, days, departure):
    fleet = instance.fleet
    cost = duration = overtime = overload = arrivals = late = 0.0
    limit = (fleet.vehicle.max_duration or math.inf) * (1 + 1e-11) + 1e-9
    for demands, chance in days:
        day = one_day(instance, route, rules, dict(zip(route, demands, strict=True)), departure)
        cost += chance * (
            day.distance + fleet.failure_penalty * day.failures + fleet.vehicle.vehicle_cost
        )
        duration += chance * day.duration
        overtime += chance * (day.duration > limit)
        overload += chance * (sum(demands) > instance.capacity)
        arrivals += chance * np.array(day.arrivals)
        late += chance * np.array(day.late)
    load = sum(instance.demands[customer - 1].mean for customer in route)
    is_too_long = (
        duration > limit if fleet.overtime_risk is None else overtime > fleet.overtime_risk + 1e-10
    )
    is_late = fleet.late_risk is not None and late.max() > fleet.late_risk + 1e-10
    fits = load <= (fleet.load_limit or math.inf) * instance.capacity + 1e-6
    fits &= fleet.overload_risk is None or overload <= fleet.overload_risk + 1e-10
    verdicts = is_too_long, is_late, fits and not (is_too_long or is_late)
    return Figures(cost, load, duration, overtime, overload, arrivals, late, departure, *verdicts)


@st.composite
def day_cases(draw, customers=6):
    """Mostly joint days, which need not agree with the distributions, and limits on overload."""
    instance, tour = draw(fleet_cases(customers, outcomes=3))
    random = np.random.default_rng(draw(SEEDS))
    count, dependence = (
        random.choice([1, 7, 20, 37]),
        random.choice(["joint", "joint", "independent"]),
    )
    days = np.column_stack([random.choice(own.values, count) for own in instance.demands])
    days += random.integers(3, size=(count, 1)) * random.integers(2)
    limit = [None, None, 0.0, 0.3, 0.7, 1.0][random.integers(6)]
    has_load_limit = limit is not None or instance.fleet.load_limit
    recourse = "none" if has_load_limit and random.random() < 0.3 else instance.fleet.recourse
    fleet = instance.fleet.with_options(
        dependence=str(dependence), overload_risk=limit, recourse=recourse
    )
    capacity = instance.capacity * (3 if limit is not None and random.random() < 0.7 else 1)
    return dataclasses.replace(instance, days=days, fleet=fleet, capacity=capacity), tour


@st.composite
def working_days(draw, customers=5, fewest=1, are_whole=None):
    """An instance with windows, refill times and sites, and a tour of it. Its times are asymmetric
    or fractional, or break the triangle inequality, and its windows often bind."""
    count, random = draw(st.integers(fewest, customers)), np.random.default_rng(draw(SEEDS))

    def either(*values):
        return values[random.integers(len(values))]

    are_whole = either(True, False) if are_whole is None else are_whole

    def times(low, high, shape=None):
        drawn = random.uniform(low, high, shape)
        return np.floor(drawn) if are_whole else drawn

    sites, base = (
        either(0, 0, 1, 2),
        random_instance(draw(SEEDS), count, either(4, 9, 20), outcomes=3),
    )
    places, points = count + 1 + sites, random.uniform(0, 15, (count + 1 + sites, 2))
    euclidean = np.hypot(*(points[:, None] - points).T)
    distances = either(euclidean.round() if are_whole else euclidean, times(1, 20, (places,) * 2))
    durations = either(
        None, times(1, 25, (places,) * 2), 2 * distances + times(0, 3, (places,) * 2)
    )
    for matrix in (distances, distances if durations is None else durations):
        np.fill_diagonal(matrix, 0)
    opens = times(0, 25 * count, places) * (random.random(places) < 0.6)
    closes = np.where(random.random(places) < 0.8, opens + times(15, 110, places), np.inf)
    opens[0], closes[0] = either(0, 7), either(np.inf, times(60, 90) * (count + 1))
    refill_at = (*either((), (0,)), *range(count + 1, places)) if sites else ()
    max_duration, load_limit = either(None, float(times(20, 70) * count)), either(None, 4.0)
    late_risk = either(None, 0.0, 0.0, 0.05, 0.3, 0.3, 1.0)
    shift_end = either(None, None, float(times(60, 90) * (count + 1)))
    fleet = Fleet().with_options(
        vehicles=either(None, None, 2, 3),
        load_limit=load_limit,
        max_duration=max_duration,
        overtime_risk=max_duration and either(None, 0.0, 0.2),
        speed=1.0 if are_whole or durations is not None else 1.3,
        service_times=either((), tuple(times(0, 9, count))),
        vehicle_cost=either(0.0, 7.0),
        failure_penalty=either(0.0, 11.0),
        recourse=either("optimal", "optimal", "classical", "none" if load_limit else "optimal"),
        dependence=either("independent", "independent", "independent", "joint"),
        late_risk=late_risk,
        shift_end=None if late_risk is None else shift_end,
        end_depot=either(None, None, None, -1, places - 1 if sites else None),
        ignore=either((), (), (), ("returns",), ("site_hours",), ("returns", "leaving_later")),
        shift_start=either(None, None, float(times(0, 20))),
        restock_time=either(0.0, float(times(1, 15))),
        refill_at=refill_at,
        load_first=either(False, False, True),
        unload_last=either(False, False, True),
    )
    if either(False, False, True):  # so that a later departure often helps
        opens[1 : count + 1] *= 3
        closes[: count + 1] = closes[: count + 1] + opens[: count + 1] + 40 * count
    if not fleet.restock_time and either(False, True):
        fleet = fleet.with_options(site_times=tuple(times(1, 15, 1 + sites).tolist()))
    labels = tuple(f"site {number}" for number in range(sites))
    instance = dataclasses.replace(
        base,
        distances=distances[: count + 1, : count + 1],
        coordinates=None,
        fleet=fleet,
        days=np.column_stack([random.choice(own.values, 11) for own in base.demands]),
        sites=Sites(labels, None, Metric.of(distances)) if sites else None,
        durations=durations,
        time_windows=np.column_stack([opens, closes]),
    )
    return instance, (1 + np.argsort((opens + times(0, 40, places))[1 : count + 1])).tolist()


RULES = st.builds(
    "{}:{}".format,
    st.sampled_from(["threshold", "next", "remaining"]),
    st.sampled_from([0, 0.2, 0.25, 0.5, 0.7, 1]),
) | st.sampled_from(["next:1.5", "next:40", "remaining:2"])


def with_recourse(instance, recourse):
    fleet = instance.fleet.with_options(recourse=recourse)
    return dataclasses.replace(instance, fleet=fleet)


def best_dynamic_cost(instance, route):
    """The expected cost of the best driver, who after the route's first customer may choose any
    next one, with or without a restock."""
    capacity, fleet = instance.capacity, instance.fleet

    @functools.cache
    def arriving(customer, load, left):
        total = 0.0
        for demand, probability in zip(*instance.demands[customer - 1], strict=True):
            failing, after = served(instance, customer, load, demand)
            penalty = fleet.failure_penalty * (after - load + demand) / capacity
            ways = [
                leg(instance, customer, there, restocks)[0]
                + arriving(there, capacity if restocks else after, left - {there})
                for there in left
                for restocks in (False, True)
            ]
            total += probability * (
                failing + penalty + min(ways, default=leg(instance, customer, 0)[0])
            )
        return total

    first = leg(instance, 0, route[0])[0] + fleet.vehicle.vehicle_cost
    return first + arriving(route[0], capacity, frozenset(route[1:]))


def mixed_instance(seed, customers, has_day=None):
    """Three vehicle types at two depots. Also returns, by name, each type with the options and the
    rows of a plain instance for it, which is built without any code for mixed fleets."""
    random = np.random.default_rng(seed)

    def either(*values):
        return values[random.integers(len(values))]

    has_day = either(True, False) if has_day is None else has_day
    demands = list(random_instance(seed, customers, 12, outcomes=3).demands)
    points = random.uniform(0, 30, (customers + 2, 2))
    distances = np.hypot(*(points[:, None] - points).T).round()
    distances += random.integers(0, either(1, 6), distances.shape)
    np.fill_diagonal(distances, 0)
    options = {"failure_penalty": either(0, 9), "recourse": either("optimal", "classical")}
    options |= either({}, {"load_limit": 1.5}, {"load_limit": 3})
    windows = [(either(0, 20), 400)] * 2
    windows[1:1] = [(at, at + either(40, 90, 300)) for at in random.integers(0, 90, customers)]
    if has_day:
        options |= {"late_risk": either(0.1, 0.5), "restock_time": either(0, 6), "service_time": 3}
    types = [
        vrpsd.VehicleType(
            name,
            count=either(1, 2, None if name == "Small" else 1),
            capacity=capacity,
            depot=depot,
            vehicle_cost=either(0, 10, 40),
            distance_cost=either(1, 0.5 + capacity / 16),
            shift_start=either(None, 25) if has_day else None,
            max_duration=either(None, None, 130),
        )
        for name, capacity, depot in (
            ("Small", 9, 0),
            ("Large", 24, 0),
            ("North", 14, customers + 1),
        )
    ]
    refills = either(None, (0, customers + 1), (0,))

    def build(order, capacity, refill_at, **own):
        return vrpsd.from_arrays(
            [*demands, 0],
            capacity,
            distances=distances[np.ix_(order, order)],
            time_windows=[windows[place] for place in order] if has_day else None,
            refill_at=refill_at,
            **options | own,
        )

    mixed, plain = build(range(customers + 2), None, refills, fleet=types), {}
    for kind in types:
        order = list(range(customers + 2))
        order[0], order[kind.depot] = order[kind.depot], order[0]
        places = tuple(sorted(order.index(place) for place in refills or ()))
        # The options are set afterwards, as some customer may be beyond this type's limits.
        own = build(
            order,
            kind.capacity,
            [*places, customers + 1],
            load_limit=None,
            late_risk=None,
            ignore="windows",
        )
        changes = {name: getattr(mixed.fleet, name) for name in ("load_limit", "late_risk")}
        changes |= {"refill_at": () if places == (0,) else places, "vehicles": None, "ignore": ()}
        changes |= {"shift_start": kind.shift_start, "max_duration": kind.max_duration}
        changes["failure_penalty"] = options["failure_penalty"] / kind.distance_cost
        plain[kind.type] = (
            kind,
            dataclasses.replace(own, fleet=own.fleet.with_options(**changes)),
        )
    return mixed, plain


def best_mixed_plan(instance):
    """The least cost over all routes and types that keep the limits and the counts, or infinity."""
    evaluator, types = PlanEvaluator(instance), instance.fleet.types

    @functools.cache
    def as_one_route(members, kind):
        routes = map(np.int32, itertools.permutations(members))
        figures = (evaluator.cost_and_excess(route, kind) for route in routes)
        return min((cost for cost, excess in figures if not excess), default=math.inf)

    @functools.cache
    def best(left, counts):
        mates = (own for k in range(len(left)) for own in itertools.combinations(left[1:], k))
        costs = (
            as_one_route((left[0], *own), kind)
            + best(
                tuple(c for c in left[1:] if c not in own),
                tuple(count - (index == kind) for index, count in enumerate(counts)),
            )
            for own in mates
            for kind in np.flatnonzero(counts).tolist()
        )
        return min(costs, default=math.inf) if left else 0.0

    customers = tuple(range(1, instance.num_customers + 1))
    return best(customers, tuple(kind.count or len(customers) for kind in types))
