"""Slow, obviously right versions of the kernels, and strategies for small instances."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st

import vrpsd


def served(instance, customer, load, demand):
    """The cost of failures at a customer, and the load that is left."""
    cost = 0.0
    while demand > load:
        demand, load = demand - load, instance.capacity
        cost += instance.distances[customer, 0] + instance.distances[0, customer]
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


GEOMETRIES = ("euclidean", "rounded", "arbitrary")


@st.composite
def cases(draw, customers=8, capacity=70, outcomes=16, geometries=GEOMETRIES, fewest=1):
    """An instance and a tour of it."""
    count = draw(st.integers(fewest, customers))
    instance = random_instance(
        draw(st.integers(0, 2**32)),
        count,
        draw(st.integers(1, capacity)),
        draw(st.sampled_from(geometries)),
        outcomes,
    )
    return instance, list(draw(st.permutations(range(1, count + 1))))
