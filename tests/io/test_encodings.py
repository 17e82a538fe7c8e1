import warnings
from pathlib import Path

import pytest
from support import saved

import vrpsd
from vrpsd.io.text import decode_lines
from vrpsd.problem.options import Options

WESTERN = "Café|Müller|Straße|Ærø|São João|Niño|l’Été|€uro|Ö|ß|É|ÄÖÜ|Þór|Škoda|20°|½ t|«x»|a–b|§1"
OTHERS = "客户|Клиент|Łódź|顧客|Ελλάδα|مرحبا|שלום|ไทย|서울|İzmir|Hà Nội|🚚|दिल्ली|一号　店"
FILES = [
    "id\n{0}",
    "id\tdemand\n{0}\t3\n",
    "id;x;y;demand\nD;0;0;\n{0};0,5;3;4\n{0}2;1;3;4",
    ",{0},B\n{0},-,-\nB,?,-\n",
    "id,x,y,demand\n" + "".join(f"{{0}}{i},{i % 13},3,4\n" for i in range(200)),
    "id,x,y,demand\n" + "".join(f"c{i},{i % 13},3,4\n" for i in range(900)) + "{0},1,1,1",
]
RUSSIAN = "id,x,y,demand\ndepot,0,0,\nКиоск,0,3,4\nРынок,4,3,5"  # noqa: RUF001


def samples(names):
    """The further line end changes whether a file's length is even, as UTF-16's is."""
    return [f.format(name) + end for f in FILES for name in names.split("|") for end in ("", "\n")]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_unicode_is_read_rightly_in_files_of_any_size(encoding, mark):
    for text in samples(f"{WESTERN}|{OTHERS}"):
        assert decode_lines(Path("a"), (mark + text).encode(encoding)) == text.split("\n")


def test_western_text_is_read_rightly_with_a_warning_that_names_the_option():
    for text in samples(WESTERN):
        with pytest.warns(vrpsd.InputWarning, match="read as Windows-1252.*--encoding"):
            assert decode_lines(Path("a"), text.encode("cp1252")) == text.split("\n")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("encoding", "shop", "demand"),
    [("gbk", "客户", "需求"), ("cp1251", "Клиент", "Спрос"), ("Shift-JIS", "顧客", "需要")],
)
def test_the_option_reaches_every_file_of_an_instance(tmp_path, encoding, shop, demand):
    matrix = f",depot,{shop}1,{shop}2\ndepot,0,7,8\n{shop}1,7,0,9\n{shop}2,8,9,0"
    texts = {
        "path": f"{shop},x,y,{demand}\ndepot,0,0,\n{shop}1,0,3,4\n{shop}2,4,3,5",
        "history": f"id,demand\n{shop}1,3\n{shop}2,6",
        "distances": matrix,
        "durations": matrix,
        "fleet": f"type,capacity\n{shop},10\nVan,8",
    }
    files = {name: saved(tmp_path, name, text.encode(encoding)) for name, text in texts.items()}
    instance = vrpsd.read(**files, columns=f"id={shop},demand={demand}", encoding=encoding)
    assert (instance.labels[1], instance.mean_demands.tolist()) == (f"{shop}1", [0, 3, 6])
    assert instance.fleet.types[0].name == shop


@pytest.mark.parametrize("unicode", ["utf-8-sig", "utf-16", "utf-32", "utf-8"])
def test_a_unicode_file_among_others_stays_unicode(read, unicode):
    history = "id,demand\nКиоск,3\nРынок,6".encode(unicode)  # noqa: RUF001
    with warnings.catch_warnings(record=True, action="always") as caught:
        instance = read(RUSSIAN.encode("cp1251"), history=history, encoding="cp1251")
    assert instance.mean_demands.tolist() == [0, 3, 6]
    assert ["valid UTF-8" in str(each.message) for each in caught] == [True] * (unicode == "utf-8")


def test_an_encoding_that_applies_to_no_file_gets_a_warning(read):
    with pytest.warns(vrpsd.InputWarning, match="encoding does not apply"):
        assert read(RUSSIAN.encode("utf-8-sig"), encoding="gbk").labels[1] == "Киоск"


@pytest.mark.parametrize(
    ("encoding", "message"),
    [
        (None, "neither Unicode nor Windows-1252.*--encoding"),
        ("utf-8", "line 3: this is no text in utf-8"),
        ("klingon", "encoding must name a code page.*'klingon'"),
        ("hex", "encoding must name a code page"),
        ("", "encoding must name a code page"),
        (1251, "encoding must name a code page"),
    ],
)
def test_bytes_that_do_not_fit_and_unknown_encodings_are_refused(read, encoding, message):
    with pytest.raises(vrpsd.InputError, match=message):
        read("id,x,y,demand\ndepot,0,0,\n東京、,0,3,4".encode("cp932"), encoding=encoding)


def test_plans_and_days_are_read_in_the_encoding_and_written_plans_stay_readable(cli, tmp_path):
    days = "date,Киоск,Рынок\n2026-01-05,4,5\n2026-01-06,4,5"
    texts = {"a.csv": RUSSIAN, "plan.csv": "id\nРынок\nКиоск", "days.csv": days}  # noqa: RUF001
    for name, text in texts.items():
        saved(tmp_path, name, text.encode("cp1251"))
    command = ["evaluate", "a.csv", "--capacity", 10, "--encoding", "cp1251", "--tour"]
    outcomes = [cli(*command, "plan.csv", "--replay", "days.csv", "-o", "b.csv", "-o", "b.json")]
    outcomes += [cli(*command, "b.csv"), cli(*command, "b.json")]
    for code, out, err in outcomes:
        assert (code, "Рынок" in out, "UTF-8" in err) == (0, True, False)
    policy = vrpsd.restocking_policy(vrpsd.read("a.csv", capacity=10, encoding="cp1251"), [1, 2])
    assert vrpsd.replay(policy, "days.csv", encoding="cp1251").cost == 12


def test_a_sweep_takes_the_option_and_other_runs_keep_their_identity(cli, tmp_path):
    saved(tmp_path, "a.csv", RUSSIAN.encode("cp1251"))
    code, _, err = cli("run", "instance=a.csv", "capacity=10", "encoding=1251", "generations=1")
    assert (code, "UTF-8" in err) == (0, False)
    assert Options().identity() == {"rounding": "none"}
