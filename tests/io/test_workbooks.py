"""Errors, formulas, formats, merged cells, hidden sheets and sizes, in each kind of workbook."""

import io
import re
import struct
import tracemalloc
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import pytest
import xlwt
from support import SMALL_CSV, saved

import vrpsd
from vrpsd.io.sheets.workbook import read_workbook

pytestmark = pytest.mark.filterwarnings("ignore::vrpsd.InputWarning")
SHOPS = "id,x,y,demand,spread\ndepot,0,0,0,\nA,0,3,4,1\nB,4,3,5,1\nC,4,0,6,1\n"
SQUARE = ",depot,A,B,C\ndepot,0,3,5,4\nA,3,0,4,5\nB,5,4,0,3\nC,4,5,3,0\n"
PAST = "date,id,demand\n2024-01-01,A,1\n2024-01-01,B,2\n2024-01-02,A,3\n2024-01-02,B,4\n"


def cells(text):
    """By row and column, with the number of rows that each spans. ^ continues the cell above."""
    rows, found = [line.split(",") for line in text.splitlines()], {}
    for row, own in enumerate(rows):
        for column, cell in enumerate(own):
            if cell == "^":
                found[max(key for key in found if key[1] == column)][1] += 1
            elif cell == "STRAY":
                found["far"] = ["x", 1]
            elif cell:
                found[row, column] = [float(cell) if cell.isdecimal() else cell, 1]
    return found


def xlsx(**sheets):
    """A sheet whose name begins with Old is hidden."""
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name.startswith("Old") else "visible"
        for key, (value, height) in cells(text).items():
            row, column = (1_048_575, 16_383) if key == "far" else key
            sheet.cell(row + 1, column + 1, value)
            if height > 1:
                sheet.merge_cells(None, row + 1, column + 1, row + height, column + 1)
    book.save(buffer)
    return buffer.getvalue()


def xls(**sheets):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    for name, text in sheets.items():
        sheet = book.add_sheet(name)
        sheet.visibility = int(name.startswith("Old"))
        for key, (value, height) in cells(text).items():
            row, column = (65_535, 255) if key == "far" else key
            if str(value).startswith("#"):
                sheet.row(row).set_cell_error(column, {"#N/A": 0x2A, "#REF!": 0x17}[value])
            else:
                sheet.write_merge(row, row + height - 1, column, column, value)
    book.save(buffer)
    return buffer.getvalue()


def ods(**sheets):
    def cell(value, height):
        about = f'office:value-type="float" office:value="{value}"'
        if str(value).startswith("="):
            return f'<table:table-cell table:formula="of:{value}"/>'
        if isinstance(value, str):
            about = 'office:value-type="string"'
            about += ' office:string-value="" calcext:value-type="error"' * (value[0] == "#")
        return (
            f'<table:table-cell {about} table:number-rows-spanned="{height}">'
            f"<text:p>{escape(str(value))}</text:p></table:table-cell>"
        )

    def table(name, text):
        own, empty = cells(text), "<table:table-cell/>"
        rows = [
            "".join(cell(*own[r, c]) if (r, c) in own else empty for c in range(9))
            for r in range(12)
        ]
        body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
        body += f'<table:table-row table:number-rows-repeated="1048000">{empty}</table:table-row>'
        if "far" in own:
            body += '<table:table-row><table:table-cell table:number-columns-repeated="16383"/>'
            body += f"{cell('x', 1)}</table:table-row>"
        return (
            f'<table:table table:name="{name}" table:style-name="{name[:3]}">{body}</table:table>'
        )

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    spaces += (
        ' xmlns:calcext="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    )
    hiding = '<style:style style:name="Old"><style:table-properties table:display="false"/>'
    tables = "".join(table(*own) for own in sheets.items())
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(
            "content.xml", f"<office:body {spaces}>{hiding}</style:style>{tables}</office:body>"
        )
    return buffer.getvalue()


def rewritten(book, pattern, replacement):
    source = zipfile.ZipFile(io.BytesIO(book))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name in source.namelist():
            archive.writestr(name, re.sub(pattern, replacement, source.read(name).decode()))
    return buffer.getvalue()


any_kind = pytest.mark.parametrize("book", [xlsx, xls, ods])


@any_kind
@pytest.mark.parametrize(
    "sheets",
    [
        {"Shops": SHOPS},
        {"Shops": SHOPS.replace("5,1", "5,^").replace("6,1", "6,^")},
        {"Shops": SHOPS.replace("B,", "^,^,^,^,^\nB,")},
        {"Shops": SHOPS.replace("spread\n", "spread\n^,^,^,(kg),(kg)\n")},
        {"Shops": SHOPS.replace("spread", "spread,note").replace("4,1", "4,1,#REF!")},
        {"Shops": SHOPS.replace("0,0,0", "0,0,#N/A")},
        {"Shops": SHOPS + ",#N/A,#N/A,#N/A\nTotal,,,#REF!"},
        {"Shops": SHOPS, "Old": SHOPS.replace("5", "7")},
        {"Notes": "see,#REF!,STRAY", "Shops": SHOPS, "Past": PAST},
        {"Shops": SHOPS + "STRAY"},
        {"Shops": "\n" + SHOPS.replace("\n", "\n,,").replace("id", ",,id")},
    ],
    ids=range(11),
)
def test_it_is_the_instance_of_the_plain_table(read, book, sheets):
    assert read(book(**sheets)).content_hash == read(SHOPS).content_hash


@any_kind
@pytest.mark.parametrize(
    ("role", "text", "message"),
    [
        ("content", SHOPS.replace("5,1", "5,#REF!"), "row 4: cell E4 holds the error #REF!"),
        ("content", SHOPS.replace("B", "#N/A"), "cell A4 holds the error #N/A"),
        ("content", SHOPS.replace("B,4", "B,#N/A"), "cell B4"),
        ("content", SHOPS.replace("spread", "#REF!"), "cell E1"),
        ("content", "id,x,y,demand\nA,0,3,#N/A\nB,4,3,5\nYard,0,0,0", "cell D2"),
        ("content", "id,x,y,demand\nA,0,3,#N/A\nB,4,3,5\nC,0,0,1", "cell D2"),
        ("distances", SQUARE.replace("A,3,0,4", "A,3,0,#N/A"), "cell D3"),
        ("distances", "from,to,distance\ndepot,A,#N/A", "cell C2"),
        ("history", PAST.replace(",3", ",#N/A"), "cell C4"),
        ("history", PAST.replace("2024-01-02,A", "#REF!,A"), "cell A4"),
        ("history", "id,Mon,Tue\nA,1,2\nB,#N/A,3", "cell B3"),
        ("history", "date,A,B\n2024-01-01,1,2\n#REF!,3,4", "cell A3"),
    ],
    ids=range(12),
)
def test_an_error_cell_that_is_used_is_refused_by_its_name(read, book, role, text, message):
    with pytest.raises(vrpsd.InputError, match=message):
        read(**{"content": SHOPS, role: book(Data=text)})


def test_an_error_saved_as_csv_makes_no_depot(read):
    with pytest.raises(vrpsd.InputError, match="line 2: demand '#N/A'"):
        read("id,x,y,demand\nA,0,3,#N/A\nB,4,3,5\nYard,0,0,0")


def test_a_formula_counts_only_once_it_is_calculated(read):
    text = SHOPS.replace("5,1", "5,=D4/5")
    book, empty = xlsx(Shops=text), r"</f><v ?/>|</f><v></v>"
    for uncalculated in (book, ods(Shops=text), rewritten(book, empty, "</f><v>0</v>")):
        with pytest.raises(vrpsd.InputError, match="cell E4 holds a formula that was never"):
            read(uncalculated)
    assert read(rewritten(book, empty, "</f><v>1</v>")).content_hash == read(SHOPS).content_hash
    saved_again = rewritten(book, 'fullCalcOnLoad="1"', "")
    zero = rewritten(saved_again, empty, "</f><v>0</v>")
    blank = rewritten(saved_again, 'r="E4"', 'r="E4" t="str"')
    assert [read(own).demands[1].values.tolist() for own in (zero, blank)] == [[5], [5]]
    totals = xlsx(Shops=SHOPS + ",,,=SUM(D2:D5)")
    assert read(totals).content_hash == read(SHOPS).content_hash


@any_kind
def test_a_merged_date_counts_for_its_rows(read, book):
    merged = book(Past=PAST.replace("2024-01-01,B", "^,B").replace("2024-01-02,B", "^,B"))
    assert read(SHOPS.replace("6,1", "6,0"), history=merged).days.tolist() == [[1, 2, 6], [3, 4, 6]]


@any_kind
def test_a_hidden_sheet_is_taken_only_by_name(read, book, tmp_path):
    hidden = book(Notes="see,next", Old=SMALL_CSV)
    with pytest.raises(vrpsd.InputError, match="FILE#Old"):
        read(hidden)
    assert read(hidden, sheet="old").num_customers == 3
    both = saved(tmp_path, "both", book(Shops=SHOPS, OldPast=PAST))
    with pytest.raises(vrpsd.InputError, match="FILE#OldPast"):
        vrpsd.read(both, capacity=10, history=both)


@any_kind
def test_a_faulty_sheet_is_not_passed_over(read, book):
    with pytest.raises(vrpsd.InputError, match="'B' is repeated"):
        read(book(Shops=SHOPS + "B,1,1,1", Old=SHOPS))
    with pytest.raises(vrpsd.InputError, match="Shops, Copy could each"):
        read(book(Shops=SHOPS + "B,1,1,1", Copy=SHOPS))
    with pytest.raises(vrpsd.InputError, match="Km, Minutes could each"):
        read(SHOPS, distances=book(Km=SQUARE.replace("A,3", "A,far"), Minutes=SQUARE))


@any_kind
def test_a_damaged_workbook_is_refused(read, book):
    whole = book(Shops=SHOPS)
    at = max(whole.find(b"sheet2.xml"), 0) + 100
    for damaged in (whole[:600], whole[:at] + bytes(400) + whole[at + 400 :]):
        with pytest.raises(vrpsd.InputError):
            read(damaged)


def texts(book):
    """The cells of the last sheet."""
    return [row.cells for row in [*read_workbook(book, None)[0].values()][-1].rows]


def ods_cell(attributes, shown):
    """The shops, with the demand of B replaced."""
    new = f"<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>"
    return rewritten(ods(Shops=SHOPS), r"<table:table-cell [^<]*<text:p>5.0<[^<]*<[^>]*>", new)


ZERO = 'office:value-type="float" office:value="0"'
FORMULA = 'table:formula="of:=1/0"'


@pytest.mark.parametrize(
    ("attributes", "shown"),
    [
        *(
            (f"{FORMULA} {ZERO}", shown)
            for shown in ("#DIV/0!", "#NV", "#WERT!", "#¡VALOR!", "#ДЕЛ/0!", "#NAME?", "Err:502")
        ),
        (ZERO, "#N/A"),
        (ZERO, "Fehler:502"),
        (ZERO.replace("float", "percentage"), "#REF!"),
        ('office:value-type="time" office:time-value="PT0S"', "#NUM!"),
        (f'{FORMULA} office:value-type="string" office:string-value=""', "Err:502"),
        ('office:value-type="error"', "#SPILL!"),
    ],
)
def test_an_error_that_shows_only_in_the_text_of_an_ods_cell(read, attributes, shown):
    with pytest.raises(vrpsd.InputError, match=f"cell D4 holds the error {re.escape(shown)}"):
        read(ods_cell(attributes, shown))


@pytest.mark.parametrize(
    ("attributes", "shown", "text"),
    [
        *((f"{FORMULA} {ZERO}", shown, "0") for shown in ("-", "###", "#0", "none")),
        (ZERO.replace('"0"', '"502"'), "No:502", "502"),
        (f'{FORMULA} office:value-type="string"', "#Main", "#Main"),
        ('office:value-type="percentage" office:value="0.07"', "7,00 %", "7%"),
        ('office:value-type="time" office:time-value="PT07H30M00S"', "7:30", "07:30:00"),
        ('office:value-type="time" office:time-value="P1DT6H"', "30:00", "30:00:00"),
        ('office:value-type="time" office:time-value="-PT0H4M59.9999S"', "", "-00:05:00"),
        ('office:value-type="date" office:date-value="1899-12-30T07:30:00"', "", "07:30:00"),
        ('office:value-type="date" office:date-value="2024-01-02T00:00:00"', "", "2024-01-02"),
    ],
)
def test_the_text_of_an_ods_cell(attributes, shown, text):
    assert texts(ods_cell(attributes, shown))[3][3] == text


def record(kind, body=b""):
    def number(value):
        return bytes([value]) if value < 128 else bytes([value % 128 + 128, value // 128])

    return number(kind) + number(len(body)) + body


def wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(placed, code="General", from_1904=False, after=b""):
    """One sheet, with (record type, content) by row and column, and one number format."""
    sheet = record(129) + record(148, bytes(16)) + record(145)
    for (row, column), (kind, content) in placed.items():
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        sheet += record(kind, struct.pack("<II", column, 1) + content)
    plain, own = (record(47, struct.pack("<HH", 0, key) + bytes(12)) for key in (0, 164))
    parts = {
        "workbook.bin": record(153, bytes([from_1904]) + bytes(11))
        + record(156, bytes(8) + wide("r") + wide("Data"))
        + record(144)
        + record(132),
        "_rels/workbook.bin.rels": '<Relationships><Relationship Id="r" Type="x/worksheet" '
        'Target="worksheets/sheet1.bin"/><Relationship Id="s" Type="x/styles" Target="styles.bin"/>'
        '<Relationship Id="t" Type="x/sharedStrings" Target="/xl/SHAREDSTRINGS.bin"/>'
        "</Relationships>",
        "sharedStrings.bin": record(159, b"\1\0\0\0" * 2) + record(19, b"\0" + wide("Café")),
        "styles.bin": record(615, b"\1\0\0\0")
        + record(44, struct.pack("<H", 164) + wide(code))
        + plain
        + record(617, b"\2\0\0\0")
        + plain
        + own
        + record(618),
        "worksheets/sheet1.bin": sheet + record(146) + after + record(130),
    }
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in parts.items():
            archive.writestr(f"xl/{name}", content)
        archive.writestr(
            "_rels/.rels",
            '<Relationships><Relationship Id="r" Target="xl/workbook.bin" Type="http://schemas.'
            'openxmlformats.org/officeDocument/2006/relationships/officeDocument"/></Relationships>',
        )
    return buffer.getvalue()


def one_in_xlsb(value, code, from_1904=False):
    return xlsb({(0, 0): (5, struct.pack("<d", value))}, code, from_1904)


def one_in_xlsx(value, code, from_1904=False):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.cell(1, 1, 777).number_format = code
    book.save(buffer)
    content = rewritten(buffer.getvalue(), ">777<", f">{value}<")
    return rewritten(content, r"<workbookPr\b", f'<workbookPr date1904="{from_1904:d}"')


def one_in_xls(value, code, from_1904=False):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    book.add_sheet("Data").write(0, 0, value, xlwt.easyxf(num_format_str=code))
    book.save(buffer)
    return buffer.getvalue()


any_excel = pytest.mark.parametrize("one", [one_in_xlsx, one_in_xlsb, one_in_xls])


@any_excel
@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (0.3125, "h:mm", "07:30:00"),
        (0.3125, "[$-409]h:mm AM/PM;@", "07:30:00"),
        (0, "mm:ss.0", "00:00:00"),
        (1.25, "hh:mm", "30:00:00"),
        (1.25, "[h]:mm:ss", "30:00:00"),
        (-0.25, "[mm]", "-06:00:00"),
        (2e9, "[h]:mm:ss", "48000000000:00:00"),
        (45292.3125, "hh:mm", "2024-01-01 07:30:00"),
        (45292, "mm-dd-yy", "2024-01-01"),
        (45292.5, "d mmm yyyy hh:mm", "2024-01-01 12:00:00"),
        (3e6, "yyyy-mm-dd", "3000000"),
        (-1e20, "yyyy-mm-dd", "-1e+20"),
        (0.2, "0%", "20%"),
        (0.075, "[Red]0.0 %", "7.5%"),
        (20, '0"%"', "20"),
        (20, r"0\ \h", "20"),
        (20, 'General "days"', "20"),
    ],
)
def test_a_number_comes_out_as_its_format_shows_it(capfd, one, value, code, text):
    assert texts(one(value, code)) == [[text]]
    assert capfd.readouterr().err == ""


@any_excel
def test_dates_may_count_from_1904_and_times_may_be_out_of_range(one):
    assert texts(one(43830, "yyyy-mm-dd", from_1904=True)) == [["2024-01-01"]]
    assert texts(one(-1e308, "[h]:mm"))[0][0].endswith("cell A1 holds the error #NUM!")


def test_a_date_that_xlsx_spells_out():
    book = rewritten(one_in_xlsx("0000-01-02T07:30:00", "General"), 't="n"', 't="d"')
    assert texts(book) == [["0000-01-02 07:30:00"]]


def test_errors_packed_numbers_and_strays_in_xlsb():
    placed = {
        (0, 0): (2, struct.pack("<i", 25 << 2 | 3)),
        (0, 1): (2, struct.pack("<d", 0.5)[4:]),
        (0, 2): (3, b"\x07"),
        (1_048_575, 16_383): (6, wide("x")),
    }
    with pytest.warns(vrpsd.InputWarning, match="ignored: XFD1048576"):
        ((first, second, error),) = texts(xlsb(placed, "hh:mm"))
    assert (first, second, error[1:]) == ("06:00:00", "12:00:00", "cell C1 holds the error #DIV/0!")


def test_texts_truths_and_merged_cells_in_xlsb():
    placed = {
        (0, 0): (7, bytes(4)),
        (0, 1): (8, wide("by formula") + bytes(10)),
        (0, 2): (62, b"\1" + wide("rich") + bytes(4)),
        (1, 1): (4, b"\1"),
        (1, 2): (11, b"\x2a" + bytes(10)),
    }
    book = xlsb(placed, after=record(176, struct.pack("<4I", 0, 1, 0, 0)))
    first, second = (
        r.cells for r in read_workbook(book, None)[0]["Data"].rows_with_merges_filled(0)
    )
    assert (first, second[:2]) == (["Café", "by formula", "rich"], ["Café", "True"])
    assert second[2].endswith("cell C2 holds the error #N/A")


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        ('t="inlineStr"><is><r><rPr><b/></rPr><t>A </t></r> <r><t>B</t></r></is>', "A B"),
        ('t="inlineStr"><is><t>東京</t><rPh sb="0" eb="2"><t>とうきょう</t></rPh></is>', "東京"),
        ('t="inlineStr"><is><t>a_x000D_b_x005F_x000D_</t></is>', "a\rb_x000D_"),
        ('t="str"><f>A1</f><v>a &amp; b</v>', "a & b"),
        ('t="b"><v>0</v>', "False"),
        ("><v>1.2339999999999999</v>", "1.2340"),
    ],
)
def test_the_text_of_an_xlsx_cell(cell, text):
    assert texts(with_rows(f"<row><c {cell}</c></row>"))[-1][0] == text


def test_an_xlsx_cell_of_the_type_error_without_any_error_is_blank():
    book = rewritten(xlsx(Shops="a,b,c\nd,e,f"), '<c r="B1".*?</c>', '<c r="B1" t="e"/>')
    assert texts(book) == [["a", "", "c"], ["d", "e", "f"]]


def test_the_xml_of_xlsx_may_be_strict_or_prefixed_but_may_declare_no_entity(read):
    book = xlsx(Shops=SHOPS)
    strict = rewritten(book, "schemas.openxmlformats.org/(\\w+)/2006", r"purl.oclc.org/ooxml/\1")
    prefixed = rewritten(
        rewritten(book, r"<(/?)(row|c|v)\b", r"<\1x:\2"), "<worksheet ", '<worksheet xmlns:x="y" '
    )
    assert texts(strict) == texts(prefixed) == texts(book)
    with pytest.raises(vrpsd.InputError, match="declares an entity"):
        read(rewritten(book, "<worksheet ", '<!DOCTYPE a [<!ENTITY e "1">]><worksheet '))


def test_short_cells_of_xlsb_follow_the_cell_before_them():
    short = (
        record(12, bytes(4)) + record(16, bytes(4) + struct.pack("<d", 7)) + record(18, bytes(8))
    )
    placed = {(0, column): (6, wide("a")) for column in range(4)} | {(1, 0): (6, wide("b"))}
    assert texts(xlsb(placed, after=short))[1] == ["b", "", "7", "Café"]


def test_a_dangling_reference_is_a_refusal(read):
    with pytest.raises(vrpsd.InputError, match="no workbook that can be read"):
        read(xlsb({(0, 0): (7, struct.pack("<I", 99))}))  # a shared text that is not there


def repeated(rows, columns, shown="x", more="", sheets=1):
    """The shops, and further sheets that each repeat one cell."""
    table = (
        f'<table:table table:name="{{}}"><table:table-row table:number-rows-repeated="{rows}">'
        f'<table:table-cell table:number-columns-repeated="{columns}" {more}>'
        f"<text:p>{shown}</text:p></table:table-cell></table:table-row></table:table>"
    )
    tables = "".join(map(table.format, range(sheets)))
    return rewritten(ods(Shops=SHOPS), "</office:body>", f"{tables}</office:body>")


def with_rows(rows):
    return rewritten(xlsx(Shops=SHOPS), "</row></sheetData>", f"</row>{rows}</sheetData>")


def diagonal(step):
    return [(i * step, i * 10) for i in range(1, 1000)]


def diagonal_in_xlsx(step):
    name = openpyxl.utils.get_column_letter
    return with_rows(
        "".join(f'<row><c r="{name(c)}{r}"><v>1</v></c></row>' for r, c in diagonal(step))
    )


def diagonal_in_xlsb(step):
    return xlsb(dict.fromkeys(diagonal(step), (6, wide("x"))))


def merged_again_and_again():
    rows = "".join(f'<row><c r="A{row}"><v>1</v></c></row>' for row in range(6, 5000))
    merges = '<mergeCell ref="A1:A5000"/>' * 2000
    return rewritten(
        with_rows(rows), "</sheetData>", f"</sheetData><mergeCells>{merges}</mergeCells>"
    )


@pytest.mark.parametrize(
    ("build", "limit"),
    [
        (lambda: repeated(1_000_000, 16_000), "of 110,000,000 cells"),
        (lambda: repeated("1e300", 1), "of 110,000,000 cells"),
        (lambda: repeated(1, 10**30), "of 110,000,000 cells"),
        (lambda: repeated(10_000, 10_999), "on repeated"),
        (lambda: repeated(15_000_000, 1), "on repeated"),
        (lambda: repeated(1000, 16_000, "#N/A", ZERO), "on repeated"),
        (lambda: repeated(1, 15_000_000, more='table:number-rows-spanned="9"'), "on repeated"),
        (lambda: repeated(1000, 1000, sheets=200), "on repeated"),
        (merged_again_and_again, "on repeated"),
        (lambda: str([{f"c{i}": 1} for i in range(11_000)]).replace("'", '"'), "of 110,000,000"),
        (lambda: str([{f"c{i}": 1} for i in range(10_000)]).replace("'", '"'), "on repeated"),
    ],
    ids=range(11),
)
def test_a_small_file_that_stands_for_a_huge_table_is_refused_cheaply(read, build, limit):
    content = build()
    tracemalloc.start()
    try:
        with pytest.raises(vrpsd.InputError, match=f"beyond the limit {limit}"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("build", [diagonal_in_xlsx, diagonal_in_xlsb])
def test_empty_rows_and_columns_take_no_room(build):
    rows = texts(build(900))
    assert max(len(rows), len(rows[0])) < 1010


def test_blank_and_moderate_repeats_are_read(read):
    for book in (repeated(1_048_576, 16_384, " "), repeated(10_000, 1000)):
        assert read(book).content_hash == read(SHOPS).content_hash
    assert texts(repeated(2, 3)) == [["x"] * 3] * 2
    assert "cell C2 holds the error" in texts(repeated(2, 3, "#N/A", ZERO))[1][2]


@pytest.mark.parametrize(
    "row",
    [
        '<row><c r = "xfd1000000"><v>1</v></c></row>',
        f'<row r="1000000">{"<c/>" * 16_383}<c><v>1</v></c></row>',
    ],
    ids=range(2),
)
def test_a_stray_is_found_however_its_place_is_given(read, row):
    with pytest.warns(vrpsd.InputWarning, match="ignored: XFD1000000"):
        assert read(with_rows(row)).content_hash == read(SHOPS).content_hash


def with_row_hidden(book, row):
    rows = SMALL_CSV
    if book is xls:
        made = xlwt.Workbook()
        sheet = made.add_sheet("Shops")
        for at, own in enumerate(rows.splitlines()):
            for column, value in enumerate(own.split(",")):
                sheet.write(at, column, value)
        sheet.row(row).hidden = True
        made.save(buffer := io.BytesIO())
        return buffer.getvalue()
    if book is xlsx:
        return rewritten(xlsx(Shops=rows), f'<row r="{row + 1}"', r'\g<0> hidden="1"')
    before = rf"(?s)\A(.*?<table:table-row\b){{{row + 1}}}"
    return rewritten(ods(Shops=rows), before, r'\g<0> table:visibility="filter"')


@pytest.mark.parametrize("book", [xlsx, xls, ods])
def test_hidden_rows_are_refused_until_the_user_says_what_they_mean(read, book):
    content = with_row_hidden(book, 3)
    with pytest.raises(vrpsd.InputError, match="1 hidden row, from sheet Shops, row 4 on"):
        read(content)
    assert read(content, ignore="hidden_rows").labels == ("depot", "Café", "C")
    assert read(content, ignore="filter").labels == ("depot", "Café", "B", "C")
    assert read(with_row_hidden(book, 1)).num_customers == 3  # the depot counts in any case
    with pytest.raises(vrpsd.InputError, match="hidden row"):
        read(SMALL_CSV, history=content)


def test_a_struck_out_row_is_like_a_hidden_one(read):
    book = openpyxl.load_workbook(io.BytesIO(xlsx(Shops=SMALL_CSV)))
    for cell in (*book["Shops"][4], book["Shops"]["A5"]):
        cell.font = openpyxl.styles.Font(strike=True)
    book.save(buffer := io.BytesIO())
    with pytest.raises(vrpsd.InputError, match=r"1 hidden row, .* row 4 on.*struck out"):
        read(buffer.getvalue())
    assert read(buffer.getvalue(), ignore="hidden_rows").labels == ("depot", "Café", "C")


def test_a_hidden_row_in_xlsb(read):
    placed = {
        (row, column): (6, wide(own))
        for row, line in enumerate(SMALL_CSV.splitlines())
        for column, own in enumerate(line.split(","))
    }
    hidden = record(0, struct.pack("<IIHBB", 3, 0, 300, 0, 0x10))
    assert read(xlsb(placed, after=hidden), ignore="hidden_rows").labels == ("depot", "Café", "C")
