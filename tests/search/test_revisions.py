"""Stored runs stay valid only while an algorithm's results and its revision change together."""

import pytest

import vrpsd
from vrpsd.records.identity import digest
from vrpsd.search.solving import ALGORITHMS

# Never edit a line: when results change, raise the algorithm's `revision` and add one.
RESULTS = {
    ("hybrid", 1): ("a21d526f2c", "1b8de1d53e"),
    ("hybrid", 2): ("c43581b8ac", "651a6d62bd"),
    ("hybrid", 3): ("a272473d73", "4fe960bcb1"),
    ("hybrid", 4): ("9f895c80bf", "704e455789"),
    ("exact", 1): ("79017dc993", "24204f560a"),
    ("ga", 1): ("e6f3906b4e", "63f4b10dcd"),
    ("bianchi_ga", 1): ("4381ee6c09", "952930b470"),
    ("bianchi_ils", 1): ("c731f173b8", "c77f5510c3"),
    ("descent", 1): ("913100ad6c", "c11f244f4a"),
    ("pyvrp", 1): ("30cfa56871", "2faa433cb6"),
}


def results(name, **fleet):
    instances = vrpsd.generate(30, seed=7, **fleet), vrpsd.generate(45, layout="uniform", **fleet)
    solved = (vrpsd.solve(each, name, seed=s, generations=3) for each in instances for s in (0, 1))
    return digest([result.tour for result in solved])[:10]


@pytest.mark.parametrize("name", ALGORITHMS)
def test_results_are_those_of_the_revision(name):
    if name == "pyvrp":
        pytest.importorskip("pyvrp")
    found = results(name), results(name, fleet="unlimited")
    assert found == RESULTS.get((name, ALGORITHMS[name].revision))
