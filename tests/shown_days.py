"""Working days to show in text, files and figures. All firms and phone numbers are made up."""

from dataclasses import replace

import numpy as np

import vrpsd
from vrpsd.problem.distances import Metric
from vrpsd.problem.places import Contact, Sites
from vrpsd.problem.units import Units


def working_day(points, demands, capacity, windows, labels, contacts=(), **fleet):
    """An instance in tonnes, kilometres and minutes. Points after the customers' are its sites."""
    points, nodes = np.array(points, dtype=float), len(demands) + 1
    plain = vrpsd.from_arrays(demands, capacity, coordinates=points[:nodes], name="Example day")
    distances = np.hypot(*(points[:, None] - points).T)
    sites = Sites(tuple(labels[nodes:]), points[nodes:], Metric.of(distances))
    own = {"vehicles": None, "refill_at": tuple(range(nodes, len(points)))}
    return replace(
        plain,
        distances=distances[:nodes, :nodes],
        labels=tuple(labels[:nodes]),
        sites=sites if sites.labels else None,
        time_windows=np.array(windows, dtype=float),
        contacts=tuple(contacts),
        units=Units("t", "km", "min"),
        fleet=plain.fleet.with_options(**own | fleet),
    )


def small_day(labels=("depot", "A", "B", "C", "West", "East"), contacts=None, **fleet):
    """A day whose times can be worked out by hand, since every way on it is a whole number.

    On the route A B C the vehicle leaves at 07:30 and reaches A at 08:00. On the 40% of days when A
    takes 8 t, it restocks at East, and reaches B at 09:50, after it closes. Otherwise it is there
    at 08:50. C has no window.
    """
    points = [(0, 0), (0, 30), (40, 30), (40, 0), (-16, 12), (0, 60)]
    windows = [(420, 1020), (480, 540), (0, 570), (0, np.inf), (0, np.inf), (0, np.inf)]
    if contacts is None:
        contacts = [
            Contact(f"Example {label} Ltd", f"{place + 1} Sample Road", f"01632 96000{place}")
            for place, label in enumerate(labels)
        ]
    own = {"late_risk": 0.5, "restock_time": 20.0, "service_times": (10.0,) * 3}
    demands = [{2: 0.6, 8: 0.4}, 5, 1]
    return working_day(points, demands, 10, windows, labels, contacts, **own | fleet)


def crowded_day(customers=60, **fleet):
    """A day with three towns, two sites among their customers, and a window at most stops."""
    random = np.random.default_rng(3)
    towns = random.uniform(0, 40, (3, 2))
    homes = towns[np.arange(customers) % 3] + random.normal(0, 4, (customers, 2))
    points = np.vstack([towns.mean(axis=0), homes, towns[:2]])
    demands = [
        {mean - 3: 0.3, mean: 0.4, mean + 3: 0.3}
        for mean in random.integers(4, 12, customers).tolist()
    ]
    opens = 30 * random.integers(15, 26, customers)
    windows = [(at, at + 180) if index % 4 else (0, np.inf) for index, at in enumerate(opens)]
    windows = [(420, 1080), *windows, (0, np.inf), (0, np.inf)]
    labels = ["depot", *(f"C{100 + index}" for index in range(customers)), "Yard", "Tip"]
    contacts = [
        Contact(f"Example Farm {place}", f"{place} Sample Road, Nowhere", f"01632 960{place:03}")
        for place in range(len(labels))
    ]
    own = {"late_risk": 0.1, "restock_time": 20.0, "service_times": (15.0,) * customers}
    return working_day(points, demands, 40, windows, labels, contacts, speed=0.6, **own | fleet)
