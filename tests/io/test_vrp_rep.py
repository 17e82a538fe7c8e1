"""VRP-REP's XML."""

import re

import numpy as np
import pytest
from scipy import stats
from support import SHARED, needs_shared, saved

import vrpsd

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
POINTS = {7: (0, 3.3), 1: (0, 0), 8: (4, 3)}
FIXED = "<quantity>4</quantity>"
VEHICLE = "<departure_node>1</departure_node><arrival_node>1</arrival_node><capacity>10</capacity>"


def xml(first=FIXED, second=FIXED, network="<euclidean/><decimals>14</decimals>", more=""):
    nodes = "".join(
        f'<node id="{i}" type="1"><cx>{x}</cx><cy>{y}</cy></node>' for i, (x, y) in POINTS.items()
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<instance><info><name>Café</name></info><network><nodes>{nodes}</nodes>{network}</network>
<fleet><vehicle_profile type="0" number="2">{VEHICLE}{more}</vehicle_profile></fleet><requests>
<request id="2" node="8">{second}</request><request id="1" node="7">{first}</request>
</requests></instance>"""


def variable(name, tag="parameter", key="name", **parameters):
    own = "".join(f'<{tag} {key}="{k.strip("_")}">{v}</{tag}>' for k, v in parameters.items())
    return (
        f'<uncertain_quantity><random_variable distribution="{name}">{own}</random_variable>'
        "</uncertain_quantity>"
    )


def scenarios(*pairs):
    own = (f'<scenario id="{i}" probability="{p}">{v}</scenario>' for i, (v, p) in enumerate(pairs))
    return f"<uncertain_quantity>{''.join(own)}</uncertain_quantity>"


@needs_shared
@pytest.mark.parametrize("name", ["A-n32-k5", "E-n51-k5", "P-n16-k8"])
def test_the_archives_files_are_their_cvrplib_twins(name):
    (twin,) = (SHARED / "instances").rglob(f"{name}.vrp")
    expected = vrpsd.read(twin, demand="poisson", rounding="nearest")
    instance = vrpsd.read(SHARED / f"literature/vrp-rep/{name}.xml")
    tour = range(1, instance.num_customers + 1)
    assert vrpsd.expected_cost(instance, tour) == pytest.approx(vrpsd.expected_cost(expected, tour))
    assert instance.content_hash == expected.content_hash


@pytest.mark.parametrize(
    ("stated", "twin"),
    [
        (FIXED, 4),
        (variable("Poisson", lambda_=2.5), stats.poisson(2.5)),
        (variable("normal", mean=8.5, variance=2.25), stats.norm(8.5, 1.5)),
        (variable("Gaussian", mu=8, sigma=1.5), stats.norm(8, 1.5)),
        (variable("NORMAL", "moment", "number", _1=8, _2=4), stats.norm(8, 2)),
        (variable("discrete uniform", min=2, max=5), stats.randint(2, 6)),
        (variable("Triangular", a=3, b=5, mode=4), {3: 0.25, 4: 0.5, 5: 0.25}),
        (scenarios((1, 0.25), (6, 0.75)), {1: 0.25, 6: 0.75}),
    ],
    ids=range(8),
)
def test_demand_models(read, stated, twin):
    instance = read(xml(stated), capacity=None)
    points = [POINTS[node] for node in (1, 7, 8)]
    expected = vrpsd.from_arrays([twin, 4], 10, coordinates=points)
    assert (instance.name, instance.labels, instance.days) == ("Café", ("1", "7", "8"), None)
    assert instance.mean_demands == pytest.approx(expected.mean_demands)
    assert vrpsd.expected_cost(instance, [1, 2]) == pytest.approx(
        vrpsd.expected_cost(expected, [1, 2])
    )


def test_equally_likely_scenarios_are_days_and_options_apply(read):
    both = xml(scenarios((1, 0.5), (6, 0.5)), scenarios((3, 0.5), (2, 0.5)))
    assert read(both, dependence="joint").days.tolist() == [[1, 3], [6, 2]]
    other = xml(variable("lognormal", mean=3, sd=1))
    assert read(other, demand="uniform:1").demands[0].values.tolist() == [2, 3, 4]
    assert read(xml(), distances="0,1,2\n3,0,4\n5,6,0").distances[0].tolist() == [0, 3, 4]


@pytest.mark.parametrize(
    ("network", "distances"),
    [
        ("<euclidean/><decimals>0</decimals>", [3, 5, 4]),
        ("<euclidean/><decimals>2</decimals>", [3.3, 5, 4.01]),
        ("<euclidean/><ceil/>", [4, 5, 5]),
        ("<manhattan/><floor/>", [3, 7, 4]),
        ("<manhattan/><decimals>1</decimals>", [3.3, 7, 4.3]),
    ],
)
def test_metrics_and_roundings_also_when_written(read, tmp_path, network, distances):
    instance = read(xml(network=network))
    assert instance.distances[np.triu_indices(3, 1)].tolist() == distances
    vrpsd.write(instance, tmp_path / "b.vrp")
    assert vrpsd.read(tmp_path / "b.vrp").content_hash == instance.content_hash


def test_links_may_be_one_way_and_lead_through_junctions(read):
    links = "".join(
        f'<link tail="{tail}" head="{head}" {more}><length>{length}</length></link>'
        for tail, head, length, more in [(1, 9, 1, ""), (9, 7, 2, ""), (8, 9, 4, "")]
    )
    links += '<link tail="7" head="8" directed="true"><length>1</length></link>'
    text = xml(network=f'<links symmetric="true">{links}</links>')
    instance = read(text.replace("</nodes>", '<node id="9" type="2"/></nodes>'))
    assert instance.distances.tolist() == [[0, 3, 4], [3, 0, 1], [5, 6, 0]]


def test_what_is_ignored_is_named_and_the_fleet_counts_under_a_limit(read):
    first = f"<tw><start>0</start><end>9</end></tw>{FIXED}<service_time>2</service_time>"
    text = xml(first, more="<max_travel_time>50</max_travel_time><fix_cost>3</fix_cost>")
    with pytest.warns(
        vrpsd.InputWarning,
    ) as caught:
        assert read(text, ignore="windows,limits").fleet.vehicles == 1
    [unused] = (str(each.message) for each in caught)
    assert re.search("without fleet=file.*fix_cost", unused)
    fleet = read(text).fleet
    assert (fleet.vehicles, fleet.vehicle.max_duration, fleet.service_times) == (2, 50, (2, 0))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "iso-8859-2"])
def test_encodings_namespaces_and_line_ends(read, encoding):
    text = "\n" + xml().replace("<instance>", '<!DOCTYPE instance><instance xmlns="urn:x">')
    text = text.replace("UTF-8", encoding) if "iso" in encoding else text
    instance = read(text.replace("\n", "\r\n").encode(encoding))
    assert (instance.name, instance.content_hash) == ("Café", read(xml()).content_hash)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (xml(variable("gamma", mean=3)), "node 7: the distribution 'gamma' is not modelled"),
        (xml(variable("normal", mean=3)), "needs a mean, and a variance"),
        (xml(variable("triangular", min=1, max=5, mode=2)), "mode halfway"),
        (xml(variable("Poisson", lambda_=1e15)), "limit"),
        (xml(scenarios((1, 0.5), (2, 0.2))), "sum to 0.7"),
        (xml(""), "the demand of 7 is missing"),
        (xml("<quantity>-1</quantity>"), "node 7: the quantity must be"),
        (xml().replace('node="8"', 'node="7"'), "several requests at one node"),
        (xml().replace('node="8"', 'node="5"'), "node 5 is not in the network"),
        (
            xml(more="<departure_node>7</departure_node>"),
            "the depots are 1, 7; read the file with fleet=file",
        ),
        (xml(network="<distance_calculator>own</distance_calculator>"), "'own' is not known"),
        (xml().replace("<cy>3</cy>", ""), "node 8: cy is missing"),
        (xml()[:-5], "line 5: the XML is faulty"),
        ("<kml><Document/></kml>", "no VRP-REP instance"),
    ],
    ids=range(14),
)
def test_refusals(read, text, message):
    with pytest.raises(vrpsd.InputError, match=message):
        read(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_neither_loaded_nor_expanded(read, tmp_path, encoding):
    other = saved(tmp_path, "other.dtd", '<!ENTITY e "loaded">').as_uri()
    growing = "".join(f'<!ENTITY e{i} "{f"&e{i + 1};" * 10}">' for i in range(12))
    for doctype, message in (
        (f'[<!ENTITY e SYSTEM "{other}">]', "declares an entity"),
        (f'[{growing}<!ENTITY e12 "x"><!ENTITY e "&e0;">]', "declares an entity"),
        (f'SYSTEM "{other}"', "undefined entity"),
    ):
        text = xml().replace("<instance>", f"<!DOCTYPE instance {doctype}><instance>")
        with pytest.raises(vrpsd.InputError, match=message):
            read(text.replace("Café", "&e;").encode(encoding))


@pytest.mark.parametrize(
    "stated",
    [
        variable("lognormal", mu=np.log(4) - 0.5, sigma=1),
        variable("Log-Normal", mu=np.log(4) - 2, sigma2=4),
        variable("exponential", lambda_=0.25),
        variable("gamma", shape=2, scale=2),
        variable("gamma", alpha=2, lambda_=0.5),
        variable("binomial", n=16, p=0.25),
        variable("triangular", min=1, mode=2, max=9),
        variable("triangular", a=1, c=2, b=9),
        variable("uniform", a=2.5, b=5.5),
        variable("Poisson", λ=4),
        variable("normal", mu=4),
        variable("Weibull", lambda_=9, k=2, mean=4),
        variable("Weibull", "moment", "number", _1=4),
    ],
    ids=range(13),
)
def test_a_replaced_distribution_keeps_its_true_mean(read, stated):
    assert read(xml(stated), demand="fixed").mean_demands.tolist() == [0, 4, 4]


@pytest.mark.parametrize(
    ("family", "parameters"),
    [
        ("lognormal", {"mu": 1}),
        ("lognormal", {"mu": 1, "sd": 1}),
        ("lognormal", {"mu": 1, "sigma": 1, "shift": 2}),
        ("lognormal", {"mu": 1000, "sigma": 1}),
        ("lognormal", {"mu": 1, "sigma": 1, "mean": 9}),
        ("Weibull", {"lambda_": 4, "k": 2}),
        ("Gumbel", {"mu": 4, "beta": 2}),
        ("gamma", {"alpha": 2, "beta": 2}),
        ("exponential", {"rate": 0}),
        ("triangular", {"mode": 4}),
        ("triangular", {"a": 1, "b": 2, "c": 9}),
        ("Poisson", {"mode": 4}),
        ("beta", {"a": 2, "b": 6}),
    ],
)
def test_a_mean_that_is_in_doubt_is_refused_by_its_family(read, family, parameters):
    with pytest.raises(vrpsd.InputError, match=f"node 7: the .*distribution '?{family}"):
        read(xml(variable(family, **parameters)), demand="poisson")


def network(*links, symmetric="true"):
    """Each link is (tail, head, its children by tag), and perhaps further attributes."""
    own = "".join(
        f'<link tail="{tail}" head="{head}" {"".join(more)}>'
        + "".join(f"<{tag}>{value}</{tag}>" for tag, value in children.items())
        + "</link>"
        for tail, head, children, *more in links
    )
    return f'<links symmetric="{symmetric}">{own}</links>'


def ring(symmetric="true", more="", **values):
    """Links from 1 to 7 to 8 to 1, with three values for each tag."""
    links = [
        (*ends, {tag: own[i] for tag, own in values.items()}, more)
        for i, ends in enumerate([(1, 7), (7, 8), (8, 1)])
    ]
    return network(*links, symmetric=symmetric)


LENGTHS = (3, 4, 5)


@pytest.mark.parametrize(("yes", "no"), [("true", "false"), ("1", "0"), (" True ", " FALSE ")])
def test_every_spelling_of_a_boolean(read, yes, no):
    cases = [(yes, ""), (no, ""), (yes, f'directed="{yes}"'), (no, f'directed="{no}"')]
    back = [read(xml(network=ring(*own, length=LENGTHS))).distances[1, 0] for own in cases]
    assert back == [3, 9, 9, 3]


def test_what_is_no_boolean_is_refused(read):
    for name, links in (("symmetric", ("no", "")), ("directed", ("1", 'directed="yes"'))):
        with pytest.raises(vrpsd.InputError, match=f"{name} must be true, false, 1 or 0"):
            read(xml(network=ring(*links, length=LENGTHS)))


@pytest.mark.parametrize("order", [1, -1])
def test_the_shortest_link_that_serves_a_direction_counts(read, order):
    links = [(1, 7, {"length": 3}), (7, 1, {"length": 6}), (1, 8, {"length": 5})]
    links += [(8, 1, {"length": 9}, 'directed="1"'), (1, 8, {"length": 2}, 'directed="1"')]
    with pytest.warns(vrpsd.InputWarning, match="undirected links between 1 and 7 differ"):
        instance = read(xml(network=network(*links[::order], (7, 8, {"length": 4}))))
    assert instance.distances.tolist() == [[0, 3, 2], [3, 0, 4], [5, 4, 0]]


def test_types_of_requests_and_unused_parameters_are_named(read):
    text = xml(variable("normal", mean=4, sd=1, max=6, skew=1))
    text = text.replace('node="7"', 'node="7" type="0"').replace('node="8"', 'node="8" type="1"')
    with pytest.raises(vrpsd.InputError, match=r"several types \(0, 1.*--ignore type"):
        read(text)
    with pytest.warns(vrpsd.InputWarning, match=r"skew .* high bound"):
        read(text, ignore="type")


def test_a_tag_that_could_change_the_plan_is_refused(read):
    text = xml(f"{FIXED}<release>50</release>")
    with pytest.raises(vrpsd.InputError, match=r"release is not modelled.*--ignore release"):
        read(text)
    assert read(text, ignore="release").content_hash == read(xml(FIXED)).content_hash


LIMIT, FACTOR = "<max_travel_time>50</max_travel_time>", "<speed_factor>2</speed_factor>"
SERVED = f"{FIXED}<service_time>3</service_time>"


@pytest.mark.parametrize(
    "text",
    [
        xml(SERVED, more=LIMIT + FACTOR),
        xml(SERVED, network=ring(length=LENGTHS), more=LIMIT + FACTOR),
        xml(SERVED, network=ring(length=LENGTHS, travel_time=(1.5, 2, 2.5)), more=LIMIT),
    ],
    ids=range(3),
)
def test_a_limit_on_time_is_held_against_times(read, text):
    def terms(**options):
        fleet = read(text, fleet="file", **options).fleet
        return fleet.vehicle.speed, fleet.vehicle.max_duration, fleet.service_times

    with pytest.warns(vrpsd.InputWarning, match="--speed 2 keeps"):
        assert terms() == (1, 100, (6, 0))
    assert terms(speed=2) == (2, 50, (3, 0))
    assert terms(max_duration=70) == (2, 70, (3, 0))
    with pytest.raises(vrpsd.InputError, match="unit of --service-time"):
        terms(service_time=1)


def test_times_as_distances_and_a_limit_on_distance(read):
    timed = xml(network=ring(travel_time=LENGTHS), more=LIMIT)
    assert read(timed, fleet="file").fleet.vehicle.max_duration == 50
    far = xml(more=LIMIT.replace("time", "distance") + FACTOR)
    assert [read(far, fleet="file", speed=v).fleet.vehicle.max_duration for v in (1, 5)] == [50, 10]


@pytest.mark.parametrize(
    ("links", "more", "message"),
    [
        (ring(length=LENGTHS, travel_time=(1, 1, 1)), LIMIT, "not proportional to their length"),
        (ring(length=LENGTHS, travel_time=(0, 0, 0)), LIMIT, "not proportional"),
        (ring(length=LENGTHS, travel_time=LENGTHS), LIMIT + FACTOR, "how speed_factor applies"),
        (ring(length=LENGTHS, td_travel_time=LENGTHS), LIMIT, "travel times vary"),
        (ring(travel_cost=LENGTHS), LIMIT, "neither a travel_time nor a length"),
        (ring(length=LENGTHS), LIMIT + FACTOR.replace("2", "0"), "speed_factor must be a positive"),
        (ring(travel_time=LENGTHS), LIMIT.replace("time", "distance"), "max_travel_distance"),
    ],
    ids=range(7),
)
def test_a_limit_that_cannot_be_kept_is_refused(read, links, more, message):
    assert read(xml(network=links, more=more), ignore="limits").distances[0].tolist() == [0, 3, 5]
    with pytest.raises(vrpsd.InputError, match=message):
        read(xml(network=links, more=more))
