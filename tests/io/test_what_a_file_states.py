"""What a table states counts, or the table is refused with the cause and the way out."""

import json
import shlex

import pytest
from support import saved

import vrpsd

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
PLAIN = "id,x,y,demand\ndepot,0,0,\nA,0,3,4\nB,4,3,5\nC,4,0,6\n"


def with_column(head, *cells):
    own = [head, "", *cells, "", ""]
    return "".join(
        f'{line},"{cell}"\n' for line, cell in zip(PLAIN.splitlines(), own, strict=False)
    )


@pytest.mark.parametrize(
    ("head", "cells", "way_out"),
    [
        ("Deliver by", ["09:00", "n/a", "8:15 AM"], "--columns 'closes=Deliver by'"),
        ("Termin", ["2026-03-02T09:00:00Z"], "--columns closes=Termin"),
        ("Lunch break", ["12:00-13:00", "12-1"], "a place has one window"),
        ("Wann", ["12:00-13:00"], "--columns window=Wann"),
        ("Unloading time (min)", ["60", "0"], "service_time=Unloading"),
        ("unload_mins", ["60"], "service_time=unload_mins"),
        ("Standzeit", ["20"], "service_time=Standzeit"),
        ("On site, usually", ["20 min", "1 h"], "service_time=On site"),
        ("Deliver from", ["09:00"], "--columns 'opens=Deliver from'"),
        ("Business hours", ["Mo-Fr 08:00-17:00"], "write them like 08:00-12:00"),
        ("Business hours", ["9-17", "8-12"], "write them like 08:00-12:00"),
        ("Delivery", ["morning", "Afternoon", "any"], "write them like 08:00-12:00"),
        ("Unloading", ["45"], "service_time=Unloading"),
        ("Remarks", ["Ring", "Dog", "Deliver before 9am!"], "--columns notes=Remarks"),
        ("Bemerkung", ["Tor 2", "Hund", "nur 07:00-08:00"], "--columns notes=Bemerkung"),
        ("Unload time", ["0:15"], "--columns 'service_time=Unload time'"),
        ("Notes", ["postponed to Friday"], "--only 'Notes!=cancelled'"),
        ("Notes", ["Rang, order canceled"], "--only 'Notes!=Rang, order canceled'"),
        ("Stage", ["open", "Cancelled"], "--only 'Stage!=cancelled'"),
        ("Order status", ["offen", "verschoben"], "--only 'Order status=offen'"),
        ("Cancelled?", ["no", "yes"], "--only 'Cancelled?='"),
        ("Delivery day", ["Mon", "Tue, Thu"], "--only 'Delivery day=Mon'"),
        ("Remarks", ["Ring twice", "DO NOT DELIVER - credit stop"], "--only 'Remarks!=cancelled'"),
        ("Status", ["cancelled", "open", "delivered"], "--only Status=open"),
        ("Deliver today?", ["no", "yes"], "--only 'Deliver today?=yes'"),
        ("Active", ["TRUE", "FALSE"], "--only Active=TRUE"),
        ("Delivery date", ["2026-03-02", "2026-03-03"], "--only 'Delivery date=2026-03-02'"),
        ("Job", ["Drop-off", "Pick-up"], "pickups"),
        ("pickup_qty", ["0", "3"], "pickups"),
        ("Notes", ["", "cancelled"], "--only"),
    ],
)
def test_a_column_that_could_change_the_plan_is_refused(read, head, cells, way_out):
    with pytest.raises(vrpsd.InputError, match="could change the plan") as refusal:
        read(with_column(head, *cells))
    assert way_out in str(refusal.value)
    given = shlex.split(str(refusal.value).rpartition("--ignore ")[2])[0]
    assert read(with_column(head, *cells), ignore=given).content_hash == read(PLAIN).content_hash


@pytest.mark.parametrize(
    ("head", "cells"),
    [
        ("Created at", ["2026-03-01 14:20"]),
        ("Stamp", ["2026-03-01 14:22:31", "2026-02-11 09:03:00"]),
        ("Last delivery", ["2026-03-01", "2026-02-11"]),
        ("Delivery date", ["2026-03-02", "2026-03-02"]),
        ("Min stock", ["20"]),
        ("Height (m)", ["3.5"]),
        ("Time zone", ["1"]),
        ("Status", ["open", "Open"]),
        ("Job", ["pickup", "pickup", "pickup"]),
        ("Returns", ["0", "0"]),
        ("Info", ["Do not deliver to the side door", "No delivery: 12-13"]),
        ("Delivery area", ["Monmouth", "Sunderland"]),
        ("Opened", ["2019-03-01", "01-03-2019"]),
        ("Loading dock", ["2"]),
        ("House", ["12-14", "3"]),
    ],
)
def test_any_other_column_gets_a_warning(read, head, cells):
    with pytest.warns(vrpsd.InputWarning, match="not modelled, so ignored"):
        assert read(with_column(head, *cells)).content_hash == read(PLAIN).content_hash


def test_a_column_counts_once_it_is_named_and_a_known_one_can_be_ignored(read):
    instance = read(with_column("Deliver by", "09:00"), columns="closes=Deliver by", speed=1)
    assert instance.time_windows[1].tolist() == [0, 540]
    assert read(with_column("Std. dev.", 1), ignore="std dev").demand_model == "fixed"
    with pytest.raises(vrpsd.InputError, match=r"names 'Delivery by'.*did you mean 'Deliver by'"):
        read(with_column("Deliver by", "soon"), ignore="Delivery by")
    with pytest.raises(vrpsd.InputError, match="--columns closes=Limit"):
        read(with_column("opens", 30).replace("\n", ",Limit\n", 1).replace('"30"', "30,90"))


@pytest.mark.parametrize(
    ("cells", "options", "planned"),
    [
        (["open", "Canceled", "OPEN"], {}, "AC"),
        (["x", "on hold", "1"], {}, "AC"),
        (["open", "done", "urgent"], {"only": "today=Open, urgent"}, "AC"),
        (["", "Dog, moved", "Dog"], {"only": "today!=dog, moved"}, "AC"),
        (["cancelled", "", "on hold"], {"only": "today!=cancelled"}, "B"),
        (["", "x", "no"], {"only": "today="}, "AC"),
        (["open", "cancelled", "no"], {"ignore": "statuses"}, "AB"),
    ],
)
def test_only_plans_what_is_marked_as_wanted(read, cells, options, planned):
    instance = read(with_column("today", *cells), **{"only": "today"} | options)
    assert instance.labels[1:] == tuple(planned)


def test_marks_that_may_not_mean_yes_are_refused(read):
    with pytest.raises(vrpsd.InputError, match=r"'open', 'done'.*--only today=open"):
        read(with_column("today", "open", "done"), only="today")
    with pytest.raises(vrpsd.InputError, match=r"rows that are off.*--only Cancelled=$"):
        read(with_column("Cancelled", "yes", "no"), only="Cancelled")
    with pytest.raises(vrpsd.InputError, match="has no 'opne'"):
        read(with_column("today", "open", "done"), only="today=opne")


@pytest.mark.parametrize(
    ("head", "kept", "off"), [("Stand", "ok", "Storniert"), ("Cancelled on", "", "2026-03-01")]
)
def test_a_historys_cancelled_lines_are_left_out(read, head, kept, off):
    history = f"date,id,quantity,{head}\n2026-03-01,A,4,{kept}\n2026-03-01,A,3,{off}\n"
    assert read(PLAIN, history=history).demands[0].mean == 4
    assert read(PLAIN, history=history, ignore="statuses,demands").demands[0].mean == 7


def test_a_time_in_a_note_is_not_planned_by(read):
    notes = dict.fromkeys(("Ring at 7:30", "not before 11", "closed for lunch"))
    for note, columns in (*notes.items(), ("before 9am", "notes=Remarks")):
        with pytest.warns(vrpsd.InputWarning, match="the notes of B name a time"):
            instance = read(with_column("Remarks", "Gate 12", note, "Dog"), columns=columns)
        assert instance.time_windows is None


def test_a_table_without_demands_is_refused_with_a_likely_column(read):
    table = "Name,Trays,Earliest,Latest,On site\ndepot,,06:00,18:00,\nA,3,08:00,12:00,10 min\n"
    with pytest.raises(vrpsd.InputError, match="--columns 'demand=Trays'"):
        read(table, distances=",depot,A\ndepot,0,3\nA,3,0\n")


def test_the_customers_notes_are_on_the_sheets_as_text(read, tmp_path):
    instance = read(with_column("Driver's notes", "Ring <b>twice</b>", "=1+1"))
    for name in ("day.html", "day.csv"):
        policy = vrpsd.restocking_policy(
            read(with_column("Remarks", "=1+1"), restock_time=1), [1, 2, 3]
        )
        vrpsd.export(
            policy if "csv" in name else vrpsd.restocking_policy(instance, [1, 2, 3]),
            tmp_path / name,
        )
    assert "Ring &lt;b&gt;twice" in (tmp_path / "day.html").read_text()
    assert "'=1+1" in (tmp_path / "day.csv").read_text()


GEO = "id,lon,lat,demand\ndepot,-77,-12,\nA,-77,-11.85,4\nB,-76.8,-11.85,4\nC,-76.8,-12,4\n"
FREE_RETURN = ",depot,A,B,C\ndepot,0,3,5,4\nA,0,0,4,5\nB,0,4,0,3\nC,0,5,3,0\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (GEO.replace("-76.8,-12", "0.0,0"), {}, "coordinates of C are 0, 0"),
        (GEO.replace("-77,-12", "0,0"), {}, "coordinates of depot are 0, 0"),
        (GEO.replace("lon,lat", "X,Y"), {}, "look like degrees.*lon=X,lat=Y"),
        (PLAIN, {"distances": FREE_RETURN}, "refills free.*--end-depot none"),
        (PLAIN, {"distances": FREE_RETURN.replace("A,0", "A,3")}, "is 0 from B to depot"),
        (PLAIN.replace("depot,0,0,\n", ""), {}, "every row has a demand.*--depot A"),
        (PLAIN.replace("depot,0,0,\n", "") + "Kiosk,9,9,0", {}, "Kiosk .* may be a customer"),
        (PLAIN.replace(",4\n", ",400\n").replace(",5\n", ",500\n"), {}, "40 times the capacity"),
        (PLAIN, {"capacity": "22000kg"}, "4,400 times a typical demand"),
    ],
)
def test_what_is_most_likely_misread_is_refused(read, content, options, message):
    with pytest.raises(vrpsd.InputError, match=message):
        read(content, **options)
    with pytest.warns(vrpsd.InputWarning, match=message):
        read(content, **options, ignore="doubts")


def test_the_ways_out_for_coordinates(read):
    degrees = GEO.replace("lon,lat", "X,Y")
    assert read(degrees, columns="lon=X,lat=Y").content_hash == read(GEO).content_hash
    assert read(degrees, columns="x=X,y=Y").distances[0, 1] == pytest.approx(0.15)
    lost = read(GEO.replace("-76.8,-12", "0,0"), distances=FREE_RETURN, end_depot="none")
    assert lost.coordinates is None


def test_a_refill_on_an_open_route_is_not_free(read):
    instance = read(PLAIN, distances=FREE_RETURN, end_depot="none")
    assert vrpsd.expected_cost(instance, [1, 2, 3]) == 3 + 4 + 5 + 4
    assert read(PLAIN, distances=FREE_RETURN, recourse="none", load_limit=1).distances[1, 0] == 0


def with_orders(*orders):
    rows = [
        f"{label},0,{at},{own}"
        for at, (label, own) in enumerate(zip("ABC", orders, strict=True), 1)
    ]
    return "\n".join(["id,x,y,demand\ndepot,0,0,", *rows])


PAST = "id,demand\n" + "".join(f"{own},{900 + 20 * day}\n" for own in "ABC" for day in range(11))


@pytest.mark.parametrize(
    ("orders", "who"),
    [
        ((2500, 1000, 1000), "A .2500"),
        ((1000, 1300, 1000), "B .1300"),
        ((1000, 1000, 0), "C .0"),
        ((1180,) * 3, "all"),
    ],
)
def test_a_history_replaces_no_orders_that_it_disagrees_with(read, orders, who):
    def means(**options):
        instance = read(with_orders(*orders), history=PAST, capacity=9000, **options)
        return (instance.mean_demands[1:] * instance.unit).tolist()

    with pytest.raises(vrpsd.InputError, match=f"for {who}.*demand=scaled.*ignore=demands"):
        means()
    assert means(demand="scaled") == pytest.approx(orders, rel=1e-3)
    assert means(ignore="demands") == pytest.approx([1000] * 3)


@pytest.mark.parametrize("orders", [(1100, 900, 1050), (0, 0, 0), ("", "", "")])
def test_a_history_replaces_rough_means(read, orders):
    assert read(with_orders(*orders), history=PAST, capacity=9000).demands[0].mean == pytest.approx(
        1000
    )


def test_ignoring_the_demands_needs_a_history(read):
    with pytest.raises(vrpsd.InputError, match="ignore=demands needs a history"):
        read(PLAIN, ignore="demands")


def test_two_columns_cannot_both_be_the_service_time(read):
    table = "id,x,y,demand,Unloading,Loading\ndepot,0,0,,,45\nA,0,3,4,20,\n"
    with pytest.raises(vrpsd.InputError, match=r"'Loading'.*add them to those under 'Unloading'"):
        read(table, columns="service_time=Unloading")
    with pytest.raises(vrpsd.InputError, match="both 'Unloading' and 'Loading' as service_time"):
        read(table, columns="service_time=Unloading,service_time=Loading")


def test_repeated_flags_add_up(cli, tmp_path):
    rows = ["Kunde,x,y,Menge,Today,Remarks", "depot,0,0,,,", "A,0,3,4,x,", "B,4,3,5,,"]
    rows += ["C,4,0,6,x,On hold; unpaid", "D,1,1,2,x,CXL; ask"]
    evaluate = ["evaluate", saved(tmp_path, "a.csv", "\n".join(rows)), "--capacity=9", "--tour=1"]
    evaluate += ["--columns=id=Kunde", "--columns=demand=Menge", "--json"]
    evaluate += ["--only=Today", "--only=Remarks!=cancelled"]
    assert "--only 'Remarks!=CXL; ask'" in cli(*evaluate).err
    assert json.loads(cli(*evaluate, "--only=Remarks!=CXL; ask").out)["cost"] == 6


def test_an_id_may_call_its_row_off(read):
    table = PLAIN.replace("B,", "B (CANCELLED),")
    with pytest.raises(vrpsd.InputError, match=r"--only 'id!=B \(CANCELLED\)'"):
        read(table)
    assert read(table, only="id!=B (CANCELLED)").labels == ("depot", "A", "C")
    assert read(table, ignore="statuses").num_customers == 3
