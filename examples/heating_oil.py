"""Writes the files of a made-up heating oil firm into the working directory.

They are what such a firm would have: a list of customers, a history of deliveries, and a router's
reply with distances and driving times. docs/how-to/working-day.md plans a day from them.
All names, places and quantities are generated. The phone numbers are from a range kept for fiction.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

CUSTOMERS, WEEKS = 36, 60
TOWNS = np.array([[52.42, -1.05], [52.30, -0.72], [52.55, -0.70]])  # latitude and longitude
YARDS = {"Garage": [52.40, -0.88], "East Terminal": [52.42, -0.62]}
KINDS = ["Farm", "School", "Bakery", "Nursery", "Inn", "Workshop"]
HOURS = {"School": ("08:00", "11:00"), "Bakery": ("07:00", "10:00"), "Inn": ("11:00", "15:00")}
SERVICE = "service time (min)"  # a delivery, or at the garage and the terminal a refill
KM_PER_DEGREE = np.array([111.2, 67.8])

random = np.random.RandomState(7)  # unlike numpy's newer generators, it never changes its numbers


def customer_list() -> pd.DataFrame:
    rows = [
        {"id": name, "lat": lat, "lon": lon, "address": f"1 {name} Road", SERVICE: 25}
        for name, (lat, lon) in YARDS.items()
    ]
    rows[0] |= {"opens": "06:30", "closes": "17:00"}
    for number in range(1, CUSTOMERS + 1):
        kind = KINDS[number % len(KINDS)]
        lat, lon = TOWNS[random.randint(len(TOWNS))] + random.normal(0, 4, 2) / KM_PER_DEGREE
        opens, closes = HOURS.get(kind, (None, None))
        rows.append(
            {"id": f"C{number}", "lat": lat, "lon": lon, "opens": opens, "closes": closes}
            | {"name": f"Example {kind} {number}", "address": f"{number} Sample Lane"}
            | {"phone": f"01632 960{number:03}", "today": "x" if number % 5 < 3 else ""}
            | {SERVICE: 20, "notes": "Tank behind the barn" if kind == "Farm" else ""}
        )
    return pd.DataFrame(rows).round(5)


def history(ids: list[str]) -> pd.DataFrame:
    usual = random.uniform(900, 2600, len(ids))
    litres = (random.gamma(12, usual / 12, (WEEKS, len(ids))) / 100).round().astype(int) * 100
    dates = pd.date_range("2025-01-06", periods=WEEKS, freq="7D", name="date")
    table = pd.DataFrame(litres, dates, pd.Index(ids, name="id"))
    return table.stack().rename("quantity (l)").reset_index()


def router_reply(points: np.ndarray) -> dict:
    """Return a reply in the format of OSRM's table service, in metres and seconds."""
    straight = np.linalg.norm((points[:, None] - points) * KM_PER_DEGREE, axis=2)
    km = straight * random.uniform(1.2, 1.4, straight.shape)
    km_per_hour = 35 + 25 * km / (km + 10)  # long ways use faster roads
    waypoints = [{"location": [lon, lat]} for lat, lon in points.tolist()]
    return {
        "code": "Ok",
        "sources": waypoints,
        "destinations": waypoints,
        "distances": (1000 * km).round().tolist(),
        "durations": (3600 * km / km_per_hour).round().tolist(),
    }


customers = customer_list()
customers.to_csv("customers.csv", index=False)
history(customers["id"][len(YARDS) :].tolist()).to_csv("history.csv", index=False)
Path("osrm.json").write_text(json.dumps(router_reply(customers[["lat", "lon"]].to_numpy())))
