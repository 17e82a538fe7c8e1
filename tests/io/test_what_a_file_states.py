"""What a table states counts, or the table is refused with the cause and the way out."""

import shlex

import pytest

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
        ("Lunch break", ["12:00-13:00"], "--columns 'window=Lunch break'"),
        ("Unloading time (min)", ["60", "0"], "service_time=Unloading"),
        ("unload_mins", ["60"], "service_time=unload_mins"),
        ("Standzeit", ["20"], "service_time=Standzeit"),
        ("On site, usually", ["20 min", "1 h"], "service_time=On site"),
        ("Stage", ["open", "Cancelled"], "--only Stage=open"),
        ("Order status", ["offen", "verschoben"], "--only 'Order status=offen'"),
        ("Cancelled?", ["no", "yes"], "delete the rows"),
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
        (["open", "cancelled", "no"], {"ignore": "statuses"}, "AB"),
    ],
)
def test_only_plans_what_is_marked_as_wanted(read, cells, options, planned):
    instance = read(with_column("today", *cells), **{"only": "today"} | options)
    assert instance.labels[1:] == tuple(planned)


def test_marks_that_may_not_mean_yes_are_refused(read):
    with pytest.raises(vrpsd.InputError, match=r"'open', 'done'.*--only today=open"):
        read(with_column("today", "open", "done"), only="today")
    with pytest.raises(vrpsd.InputError, match="has no 'opne'"):
        read(with_column("today", "open", "done"), only="today=opne")


@pytest.mark.parametrize(
    ("head", "kept", "off"), [("Stand", "ok", "Storniert"), ("Cancelled on", "", "2026-03-01")]
)
def test_a_historys_cancelled_lines_are_left_out(read, head, kept, off):
    history = f"date,id,quantity,{head}\n2026-03-01,A,4,{kept}\n2026-03-01,A,3,{off}\n"
    assert read(PLAIN, history=history).demands[0].mean == 4
    assert read(PLAIN, history=history, ignore="statuses,demands").demands[0].mean == 7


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
