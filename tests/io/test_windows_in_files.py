"""Time windows in the formats of the literature: Solomon's, VRPLIB and VRP-REP."""

import pytest
from support import needs_shared, shared_rows

import vrpsd
from vrpsd.io.plans.solution_file import parse_routes


@needs_shared
@pytest.mark.parametrize("suite", ["solomon", "homberger"])
@pytest.mark.slow
def test_published_plans_keep_their_windows_at_their_costs(suite):
    rows = [row for row in shared_rows("more-literature/plans.csv") if row["suite"] == suite]
    assert rows
    for row in rows:
        instance, routes = vrpsd.read(f"{suite}/{row['case']}"), parse_routes(row["routes"])
        policy = vrpsd.restocking_policy(instance, routes=routes)
        assert (policy.cost, policy.feasible) == (pytest.approx(float(row["cost"]), abs=1e-6), True)
        backwards = vrpsd.restocking_policy(instance, routes=[route[::-1] for route in routes])
        assert not backwards.feasible
