import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SMALL_CSV, SMALL_VRP, saved

import vrpsd

MATRIX = ",C,depot,Café,B\nB,3,5,4,\ndepot,4,0,3,5\nC,0,4,5,3\nCafé,5,3,0,4\n"


@pytest.fixture
def read(tmp_path):
    def call(content, capacity=10, **options):
        for key in options.keys() & {"distances", "history"}:
            options[key] = saved(tmp_path, f"{key}.csv", options[key])
        return vrpsd.read(saved(tmp_path, "a.csv", content), capacity=capacity, **options)

    return call


@pytest.mark.parametrize(
    "content",
    [
        SMALL_CSV,
        SMALL_CSV.encode("utf-8-sig"),
        SMALL_CSV.replace(",", "\t").encode("utf-16"),
        SMALL_CSV.encode("cp1252"),
        "sep=;\nKunden;;;\n;;;\nID;X;Y;Demand (kg)\n"
        "Depot;0;0;\nCafé;0;3,0;4\n\nB;4,000;3;5\nC;4;0;6\n",
        'demand, id, y, x,\n4,Café,"3,0",0,\n5,B,3,4,\n0,depot,0,0,\n6,"C",0,4,\n',
        SMALL_CSV.replace("depot", "yard"),
        SMALL_CSV + "Total,8,6,15\n",
        SMALL_CSV.replace("demand", '"Demand\n(kg)"').replace("depot,0,0,0", "depot,0,0,NA"),
        SMALL_CSV.replace("demand", "demand,address").replace(",5\n", ',5,"Main St,\n12, Ely"\n'),
    ],
    ids=range(10),
)
@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
def test_files_as_people_save_them(read, content, tmp_path):
    instance = read(content)
    assert instance.content_hash == vrpsd.read(saved(tmp_path, "a.vrp", SMALL_VRP)).content_hash
    assert instance.labels[1:] == ("Café", "B", "C")


@pytest.mark.parametrize(
    ("separator", "y", "demand"),
    [(";", "0,5", "1.200"), (",", "0.5", '"1,200"'), (";", "1", "1 200"), (";", "1", "1.200,0")],
)
def test_thousands_are_read_where_the_file_shows_its_decimal_mark(read, separator, y, demand):
    rows = [("id", "x", "y", "demand"), ("depot", "0", "0", "0"), ("A", "1", y, demand)]
    assert read("\n".join(map(separator.join, rows)), capacity=2000).demands[0].mean == 1200


def test_latitude_and_longitude_give_great_circle_kilometres(read):
    instance = read("id,lat,lon,demand,spread\ndepot,60,0,,\nA,90,0,5,2\nB,60,180,1,0\n")
    assert instance.distances[0, 1:] == pytest.approx([3335.85, 6671.70], abs=0.01)
    assert instance.demands[0].values.tolist() == [3, 4, 5, 6, 7]


def test_a_distance_matrix_is_matched_by_id_and_needs_no_coordinates(read):
    instance = read("id,demand\ndepot,0\nCafé,4\nB,5\nC,6\n", distances=MATRIX)
    assert instance.content_hash == read(SMALL_CSV).content_hash
    one_way = read(SMALL_CSV, distances=MATRIX.replace("B,3", "B,9")).distances
    assert (one_way[2, 3], one_way[3, 2]) == (9, 3)


def test_a_history_gives_empirical_distributions(read):
    with pytest.warns(vrpsd.InputWarning, match="no history for Café, C"):
        instance = read(SMALL_CSV, history="id,demand\nB,2\nb,7\nB,2\nB,2\n")
    assert [list(part) for part in instance.demands[1]] == [[2, 7], [0.75, 0.25]]


def test_a_unit_counts_fractional_and_huge_quantities(read):
    litres = SMALL_CSV.replace(",4\n", ",0.4\n").replace(",5\n", ",0.5\n").replace(",6\n", ",0.6\n")
    assert read(litres, 1, unit=0.1).content_hash == read(SMALL_CSV).content_hash
    with pytest.warns(vrpsd.InputWarning, match="rounded"):
        cash = read(litres.replace(",0.", ",4000"), 99_999, unit=10_000, ignore="exact_quantities")
    assert (cash.capacity, cash.demands[0].mean) == (9, 4)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (SMALL_CSV.replace("C,", "B,"), {}, "a.csv, line 5: the id 'B' is repeated"),
        (SMALL_CSV.replace(",5", ","), {}, "a.csv, line 4: the demand of B is missing"),
        (SMALL_CSV.replace(",5", ",five"), {}, "line 4: demand 'five' is not a number"),
        (SMALL_CSV.replace(",5", ",5,5"), {}, "line 4: 5 cells under 4"),
        (SMALL_CSV.replace(",", ";").replace(";5", ";1.250"), {}, "line 4: .* ambiguous"),
        (SMALL_CSV.replace(",y", ",lat"), {}, "line 1: both x, y and lat, lon"),
        (SMALL_CSV.replace("x,y", "lat,lon").replace("B,4", "B,94"), {}, "line 4: lat 94"),
        ("a,b\n1,2\n", {}, "no header row"),
        (SMALL_CSV, {"capacity": None}, "--capacity"),
        (SMALL_CSV, {"distances": MATRIX.replace("B,3", "D,3")}, "row for B is missing"),
        (SMALL_CSV, {"distances": MATRIX.replace("B,3", "B,-3")}, "distances.csv, line 2: .*-3"),
        (SMALL_CSV, {"history": "id,demand\nZ,1\n"}, "history.csv: 'Z' is not"),
    ],
    ids=range(12),
)
def test_errors_name_the_file_the_line_and_the_cause(read, content, options, message):
    with pytest.raises(vrpsd.InputError, match=message):
        read(content, **options)


JUNK = st.sampled_from(
    [*b'\n,;" -.:0\0\xff', b"1e999", b"1e300", b"nan", b"99999999999999999999", b"EOF", b"_SECTION"]
).map(lambda junk: bytes([junk]) if isinstance(junk, int) else junk)
EDITS = st.lists(st.tuples(st.integers(0, 999), st.integers(0, 12), JUNK | st.binary(max_size=3)))
SAMPLES = [
    ("a.csv", SMALL_CSV),
    ("a.vrp", SMALL_VRP),
    ("a.vrp", SMALL_VRP.replace("EOF", "DEMAND_PMF_SECTION\n2 1 .5\n2 2 .5\n")),
    ("a.vrp", SMALL_VRP.replace("EUC_2D", "EXPLICIT\nEDGE_WEIGHT_SECTION\n" + "1 2 3 4\n" * 4)),
]


@pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
@settings(max_examples=1500)
@given(sample=st.sampled_from(SAMPLES), edits=EDITS)
@pytest.mark.slow
def test_a_mangled_file_gives_a_result_or_a_clear_error(sample, edits, tmp_path_factory):
    name, data = sample[0], sample[1].encode()
    for start, size, junk in edits[:3]:
        start %= len(data) + 1
        data = data[:start] + junk + data[start + size // 4 :]
    try:
        instance = vrpsd.read(saved(tmp_path_factory.getbasetemp(), name, data), capacity=10)
    except vrpsd.InputError as error:
        assert name in str(error)
    else:
        assert 0 <= vrpsd.expected_cost(instance, range(1, instance.num_customers + 1)) < 1e99


@pytest.mark.parametrize("closing", ["", ',"'])
def test_an_open_quote_swallows_no_customers(read, closing):
    content = f'id,x,y,demand,note\ndepot,0,0,0\na,0,3,4,"big gate\nb,4,3,5{closing}\nc,4,0,6\n'
    with pytest.raises(vrpsd.InputError, match="line 3: a quote is left open"):
        read(content)


def test_pasted_coordinates_do_not_turn_thousands_into_decimals(read):
    content = "id;lat;lon;demand\ndepot;52.51;13.40;\na;52.53;13.41;2.000\n"
    with pytest.raises(vrpsd.InputError, match=r"line 3: .* ambiguous"):
        read(content, 2500)
    assert read(content.replace("52.5", "52,5").replace("13.", "13,"), 2500).demands[0].mean == 2000


def test_a_history_names_what_it_ignores_and_where_a_fraction_is(read):
    history = "id,demand,count\ndepot,2,1\nCafé,3,9\nB,5,1\nC,1,1\n"
    with pytest.warns(vrpsd.InputWarning) as caught:
        read(SMALL_CSV, history=history, ignore="demands")
    assert "ignored: count" in str(caught[0].message)
    assert "line 2: depot is the depot" in str(caught[1].message)
    with pytest.raises(vrpsd.InputError, match=r"line 5: demand 0.25 .* --unit 0.01"):
        read(SMALL_CSV, history="id,demand\nCafé,3\nB,5\nC,1\nC,0.25\nC,2\n", ignore="demands")
