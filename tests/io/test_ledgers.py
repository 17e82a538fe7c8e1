"""Histories as ledgers have them: timestamps, returns, repeated orders and other customers."""

import numpy as np
import pytest
from support import SMALL_CSV

import vrpsd

DAYS = [[3, 5, 2], [5, 1, 8]]
pytestmark = pytest.mark.filterwarnings("error")


def ledger(first, again, second, header="date"):
    rows = [(first, "Café", 1), (again, "Café", 2), (first, "B", 5), (first, "C", 2)]
    rows += [(second, "Café", 5), (second, "B", 1), (second, "C", 8)]
    return f"{header};id;demand\n" + "\n".join(";".join(map(str, row)) for row in rows)


@pytest.mark.parametrize("header", ["date", "Lieferung"])
@pytest.mark.parametrize(
    "spelling",
    [
        "{d}-MAR-26 {h}.10.00.000000 AM",
        "202603{d}{h}1000",
        "202603{d}{h}10",
        "202603{d}{h}",
        "202603{d}_{h}10",
        "202603{d}T{h}1000Z",
        "202603{d}{h}1000123",
        "{d}.03.2026 {h}.10",
        "{d}.03.26, {h}:10 Uhr",
        "2026年03月{d}日 {h}時10分",
        "2026년 3월 {d}일 오전 {h}:10",
        "2026. 03. {d}. {h}:10",
        "2026-03-{d}-{h}.10.00.123456",
        "2026-03-{d}_{h}h10",
        "{h}:10 {d}/03/2026",
        "{h}:10:00 2026-03-{d}",
        "3/{d}/26 {h}:10 AM",
        "Fri {d}/03/26 {h}.10.00",
        "{h}.10.00 {d}.03.2026",
        "Fri, {d} Mar 2026 {h}:10:00 +0100",
        "Fri Mar {d} {h}:10:00 CET 2026",
        "Friday, March {d}th, 2026 at {h}:10am",
        "{d}. März 2026 {h}:10",
        "{d} de marzo de 2026 {h}:10",
        "{d}MAR2026:{h}:10:00",
        "{d} Mar {h}:10",
        "2026/Mar/{d} {h}:10",
        "２０２６-０３-{d} {h}:10",  # noqa: RUF001
    ],
)
def test_timestamps_of_one_day_are_one_day(read, spelling, header):
    moments = [spelling.format(d=d, h=h) for d, h in (("13", "08"), ("13", "11"), ("16", "08"))]
    assert read(SMALL_CSV, history=ledger(*moments, header)).days.tolist() == DAYS


@pytest.mark.parametrize(
    "dates",
    [
        ("13/03/2026", "46094", "16/03/2026"),
        ("46094.4", "2026-03-13", "46097"),
        ("03/04/2026", "46115", "05/04/2026"),  # only the serial number shows that the day is first
        ("04/03/2026", "46115", "04/05/2026"),
        ("1773389400", "1773400200000", "2026-03-16"),
        ("/Date(1773389400000)/", "/Date(1773400200000+0100)/", "/Date(1773648600000)/"),
        ("13.03.", "13.03. 11:10", "16.03."),
        ("13-okt", "13-okt", "16-okt"),
        ("2026-03", "2026-03", "2026-04"),
        ("2026-03-09/2026-03-15", "2026-03-09/2026-03-15", "2026-03-16/2026-03-22"),
        ("Day 1", "day 1", "Day 2"),
        ("2026-W11-5", "2026-W11-5", "2026-W12-1"),
        ("13032026", "13032026", "16032026"),
        ("26-02-28", "26-02-28 11:10", "31-02-10"),
    ],
)
def test_dates_of_other_kinds(read, dates):
    assert read(SMALL_CSV, history=ledger(*dates)).days.tolist() == DAYS


@pytest.mark.parametrize(
    ("dates", "cause"),
    [
        (("2026-03-13", "later", "2026-03-16"), "line 3: the date 'later' is not understood"),
        (("2026-03-13", "n/a", "2026-03-16"), "line 3: the date 'n/a'"),
        (("2026-03-13", "7", "2026-03-16"), "line 3: the date '7'"),
        (("2026-03-13", "2026-02-30", "2026-03-16"), "line 3: the date '2026-02-30' is no day"),
        (("13/03/2026", "03/13/2026", "16/03/2026"), "the other way round"),
        (("2026-03-13", "13 Mar", "2026-03-16"), "has no year"),
        (("13 März 2026", "2026-03-13", "2026-03-16"), "cannot be compared"),
        (("2026-03-13", "2026-03-13 to 2026-03-15", "2026-03-16"), "more than one date"),
        (("2603130810", "2603131110", "2603160810"), "line 2: the date '2603130810'"),
        (("260313081000", "260313111000", "260316081000"), "line 2: the date"),
        (("2026-03-13 08:10", "same", "2026-03-16 09:00"), "line 3: the date 'same'"),
        (("20260313", "00000000", "20260316"), "line 3: the date '00000000'"),
        (("46094", "0", "46097"), "line 3: the date '0'"),
        (("2026-03-13", "9999-12-31", "2026-03-16"), "line 3: the date '9999-12-31' is no day"),
        (("2026-03-13", "0001-01-01", "2026-03-16"), "line 3: the date '0001-01-01'"),
        (("", "2026-03-13", "2026-03-16"), "line 2: the date is missing"),
    ],
)
def test_a_date_that_is_not_understood_is_refused_with_its_cell(read, dates, cause):
    with pytest.raises(vrpsd.InputError, match=cause):
        read(SMALL_CSV, history=ledger(*dates))


def test_a_named_column_is_held_to_be_dates(read):
    with pytest.raises(vrpsd.InputError, match="the date 'früh 8h10'"):
        read(SMALL_CSV, history=ledger("früh 8h10", "x", "y", "Wann"), columns="date=Wann")


def test_timestamps_also_join_the_rows_of_a_table_with_a_column_per_customer(read):
    history = "when,Café,B,C\n20260313081000,1,5,\n20260313111000,2,,2\n20260316081000,5,1,8"
    assert read(SMALL_CSV, history=history).days.tolist() == DAYS


@pytest.mark.parametrize(
    "history",
    [
        ledger("2026-03-13", "", "2026-03-16"),
        ledger("2026-03-13", "〃", "2026-03-16"),
        "date,id,demand\n1.3.26,Café,1\n,Café,2\n,B,5\n,C,2\n2.3.26,Café,5\n,B,1\n,C,8",
        "date,Café,B,C\n2026-03-02,1,5,\n,2,,2\n2026-03-03,5,1,8",
    ],
)
def test_a_date_on_a_groups_first_line_holds_for_the_group(read, history):
    with pytest.warns(vrpsd.InputWarning, match="date of the row above"):
        assert read(SMALL_CSV, history=history).days.tolist() == DAYS


def test_a_date_that_is_missing_outside_such_a_group_is_refused(read):
    history = ledger(*["2026-03-13"] * 2, "2026-03-16").replace("2026-03-16;B", ";B")
    with pytest.raises(vrpsd.InputError, match="line 7: the date is missing"):
        read(SMALL_CSV, history=history)


@pytest.mark.parametrize("other", ["Z", "-05:00", " EST", "+0530"])
def test_mixed_time_zones_get_a_warning(read, other):
    history = ledger("2026-03-13T08:00+01:00", f"2026-03-13T23:30{other}", "2026-03-16T08:00+0100")
    with pytest.warns(vrpsd.InputWarning, match=r"several time zones \(.*\+01:00"):
        assert read(SMALL_CSV, history=history).days.tolist() == DAYS


def test_a_return_counts_against_its_day(read):
    history = ledger(*["2026-03-13"] * 2, "2026-03-16")
    returned = read(SMALL_CSV, history=f"{history}\n2026-03-16;C;-3\n2026-03-16;B;-1")
    assert returned.days.tolist() == [[3, 5, 2], [5, 0, 5]]
    with pytest.raises(vrpsd.InputError, match="line 9: demand -2 is negative, and so is the day"):
        read(SMALL_CSV, history=f"{history}\n2026-03-16;B;-2")
    with pytest.raises(vrpsd.InputError, match="line 3: demand -1 is negative, and the row has no"):
        read(SMALL_CSV, history="id,demand\nB,5\nB,-1\nC,2\nCafé,3")


@pytest.mark.parametrize("header", ["Order No.", "order_id", "Invoice", "Belegnummer"])
def test_a_repeated_order_number_gets_a_warning_and_a_repeated_row_is_refused(read, header):
    rows = "2026-03-13,Café,3,A1\n2026-03-13,B,5,A2\n2026-03-13,C,2,A3\n"
    assert (
        read(
            SMALL_CSV.replace(",6", ",2"), history=f"date,id,demand,{header}\n{rows}"
        ).days.tolist()
        == DAYS[:1]
    )
    with pytest.warns(vrpsd.InputWarning, match="repeat the order number A2"):
        read(
            SMALL_CSV.replace(",6", ",2"),
            history=f"date,id,demand,{header}\n{rows}2026-03-13,B,1,A2",
        )
    with pytest.raises(vrpsd.InputError, match="order number A2 are alike in every cell"):
        read(
            SMALL_CSV.replace(",6", ",2"),
            history=f"date,id,demand,{header}\n{rows}2026-03-13,B,5,A2",
        )


@pytest.mark.parametrize(
    "history",
    [
        ledger(*["2026-03-13"] * 2, "2026-03-16") + "\n2026-03-13;Gone;-4\n2026-03-14;Old;many",
        "id,2026-03-13,2026-03-16\nGone,1,1\nCafé,3,5\nB,5,1\nOld,7,\nC,2,8",
        "date,Café,Gone,B,C,Old\n2026-03-13,3,1,5,2,7\n2026-03-16,5,1,1,8,",
    ],
)
def test_other_ids_are_passed_over_with_one_warning(read, history):
    with pytest.warns(vrpsd.InputWarning, match="passed over: 'Gone', 'Old'") as caught:
        assert read(SMALL_CSV, history=history).days.tolist() == DAYS
    assert len(caught) == 1


def test_a_history_of_other_customers_is_refused_but_a_large_one_is_not(read):
    customers = "id,x,y,demand\ndepot,0,0,\n" + "".join(f"S{i},{i},1,4\n" for i in range(10))
    others = "id,demand\n" + "".join(f"K{i},3\n" for i in range(500))
    with pytest.raises(vrpsd.InputError, match="only 1 of 10 customers are in the history"):
        read(customers, history=others + "S1,4")
    with pytest.warns(vrpsd.InputWarning, match="and 497 more"):
        instance = read(customers, history=others + "".join(f"S{i},4\n" for i in range(10)))
    assert np.all(instance.mean_demands[1:] == 4)


def test_a_history_that_contradicts_the_stated_demands_is_refused(read):
    tanks = "id,x,y,demand\ndepot,0,0,\nA,0,3,9000\nB,4,3,8000"
    rows = "".join(f"2026-03-{day:02},{'AB'[day % 20 > 0]},8500\n" for day in range(1, 29))
    history, options = f"date,id,demand\n{rows}", {"capacity": 20_000, "unit": 100}
    with pytest.raises(vrpsd.InputError, match=r"A \(9000 against 303.6\).*absent=zero lowers"):
        read(tanks, history=history, absent="zero", **options)
    assert read(tanks, history=history, absent="unknown", **options).demands[0].mean == 85


@pytest.mark.parametrize(
    "rows", ["Shop,1,1,4\nKiosk,0,0,0\nB,2,2,5", "Kiosk,0,0,\nShop,1,1,4\nB,2,2,5"]
)
def test_a_customer_does_not_become_the_depot_in_silence(read, rows):
    with pytest.warns(vrpsd.InputWarning, match="Kiosk .* as the depot"):
        read(f"id,x,y,demand\n{rows}", ignore="doubts")
    assert read(f"id,x,y,demand\n{rows}", depot="Kiosk").labels[0] == "Kiosk"
    assert read(f"id,x,y,demand\n{rows}".replace("Kiosk", "Main yard")).labels[0] == "Main yard"


def test_an_unknown_header_of_demands_is_not_blamed_on_a_customer(read):
    with pytest.raises(vrpsd.InputError, match=r"line 1: .*--columns 'demand=BRUTTO'"):
        read(SMALL_CSV.replace("demand", "BRUTTO"))


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date,Weekday", ["46094,Fri", "46094,Fri", "46097,Mon"]),
        ("Order date,Delivery date", ["46090,46094", "46091,46094", "46091,46097"]),
        ("Paid on,Lieferung", [",13.3.2026", "1.4.2026,13.3.2026", ",16.3.2026"]),
        ("Case No,date", ["7,13.3.2026", "8,13.3.2026", "9,16.3.2026"]),
    ],
)
def test_other_columns_do_not_hide_the_dates(read, header, cells):
    history = ledger(*cells, header).replace(";", ",").replace(",id,", ",Customer,")
    with pytest.warns(vrpsd.InputWarning, match="not modelled"):
        assert read(SMALL_CSV, history=history).days.tolist() == DAYS


def test_distinct_timestamps_do_not_make_a_forgotten_date_a_ditto(read):
    history = (
        "id,date,demand\nB,2026-03-02 08:10,5\nB,2026-03-03 08:05,6\nC,,7\nC,2026-03-03 09:00,4"
    )
    with pytest.raises(vrpsd.InputError, match="line 4: the date is missing"):
        read(SMALL_CSV, history=history)


@pytest.mark.parametrize(
    "rows", ["1,0,0,0\n2,1,1,5\nWarehouse,2,2,0", "Corner Garage,0,0,0\nB,1,1,5"]
)
def test_a_doubtful_depot_is_named(read, rows):
    with pytest.warns(vrpsd.InputWarning, match="is taken as the depot"):
        read(f"id,x,y,demand\n{rows}")
