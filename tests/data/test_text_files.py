"""CSV and model files as people save them. Each CSV goes through the reader of small files and that of large ones."""

import gzip
import subprocess
import sys
import unicodedata

import pytest
from evaluator.figures import figure, figures, solved

import locant
from locant.data.formats import bulk, delimited
from locant.lang.loader import parse_model, read_source

ROWS = [("007", 0.5, -2, 1200.5), ("Köln", 3.25, 4, 1234567), *((f"t{k}", k / 8, k, k) for k in range(70))]
READ = ["towns", *(f"[1 * t.{name} for t in towns]" for name in ("x", "y", "demand"))]
EXPECTED = list(map(list, zip(*ROWS)))
USES_ALL = "points towns\nrequire t.demand + dist(t, towns) > -inf for t in towns"


def written(delimiter=",", spell=str, quote=""):
    rows = [("id", "x", "y", "demand"), *((name, *map(spell, numbers)) for name, *numbers in ROWS)]
    return "".join(delimiter.join(quote + cell + quote for cell in row) + "\n" for row in rows)


def local(group, mark):
    return lambda number: f"{number:,}".translate(str.maketrans({",": group, ".": mark}))


CLEAN = written()
SAME = {
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Excel's Unicode text": written("\t").replace("\n", "\r\n").encode("utf-16"),
    "accents apart": unicodedata.normalize("NFD", CLEAN),
    "decimal commas": written(";", local("", ",")),
    "quoted decimal commas": written(",", local("", ","), '"'),
    "points for thousands": written(";", local(".", ",")),
    "commas for thousands": written(",", local(",", "."), '"'),
    "spaces for thousands": written("\t", local("\u202f", ",")),
    "apostrophes for thousands": written(";", local("’", ".")),
    "typographic minus": CLEAN.replace("-2", "−2"),
    "brackets": CLEAN.replace("-2", "(2)"),
    "currency": CLEAN.replace("1200.5", "€ 1200.5"),
    "spaces around values": written(" , "),
    "spaces before quotes": written(", ", quote='"'),
    "bars": written("|"),
    "a title": "Towns, villages and more\n\n" + CLEAN,
    "a title among semicolons": "Towns, 2024;;;\n" + written(";", local("", ",")),
    "export details": "Exported,2024-01-05,by,me\nID,17\n\n" + CLEAN,
    "groups of columns": ",Position,,Market\n" + CLEAN,
    "blank rows": CLEAN.replace("t7,", "\n,,,\n  \nt7,") + "\n,,,\n",
    "bare carriage returns above": "\r" * 9 + CLEAN,
    "more bare carriage returns than rows": "\r" * 200 + CLEAN,
    "a code fence": f"```csv\n{CLEAN}```\n",
    "packed": gzip.compress(CLEAN.encode()),
}


@pytest.fixture(params=["small", "large"])
def any_size(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(delimited, "BYTES_WORTH_PANDAS", 0)
        monkeypatch.setattr(bulk, "TOP_ROWS", 2)


def remarks(text, **given):
    return "\n".join(map(str, locant.parse(text).check(**given)))


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_clean_files_result_and_no_remark(saved, any_size, content):
    assert figures(READ, "points towns", towns=saved(content)) == EXPECTED
    assert not remarks(USES_ALL, towns=saved(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("t69", "t68 "), r"row 72 \(line 73\), column `id`: the id `t68` is a duplicate"),
        (CLEAN.replace("Köln", "K").replace("t69", "t68 "), "the id `t68` is a duplicate"),
        (CLEAN.replace("Köln", "K").replace("t69", "#N/A"), r"line 73\), column `id`: the value is missing"),
        ("id,x,y,demand\n" + "".join(f"{k % 70},1,1,1\n" for k in range(71)), "the id `0` is a duplicate"),
        ("T\n" + CLEAN.replace("t7,", "\nt7,").replace(",69\n", ",\n"), r"row 72 \(line 75\).* is missing"),
        (CLEAN.replace(",69\n", ",6,9\n"), "line 73: 5 values under 4 column names"),
        (CLEAN.replace("t66", '"t66').replace("t68", '"t68'), "stray quote"),
        (CLEAN.replace("demand\n", "demand\n,km,km,t\n").replace(",km,km", "-,km,km"), "if this row holds units"),
        (written(" "), 'with delimiter = " "'),
        (bytes(range(256)), "is not text"),
    ],
    ids=range(10),
)
def test_faults(saved, any_size, content, message):
    with pytest.raises(locant.DataError, match=message):
        solved(USES_ALL, towns=saved(content))


def test_large_files_keep_codes_and_long_texts(saved, monkeypatch):
    monkeypatch.setattr(delimited, "BYTES_WORTH_PANDAS", 0)
    monkeypatch.setattr(delimited, "sheet_of", None)
    ids, names = [f"{k:05}" for k in range(1300)] + ["7"], ["a"] * 1300 + ["b" * 99]
    path = saved("id,name\n" + "".join(f"{a},{b}\n" for a, b in zip(ids, names)))
    problem = locant.parse("set S\nreport ids = S\nreport names = S.name\nminimize 0").bind(S=path)
    path.unlink()
    assert problem.solve().reports == {"ids": ids, "names": names}


def test_a_small_file_loads_no_heavy_library(saved):
    code = f"""import locant, sys
locant.parse("points towns").check(towns={str(saved(SAME["decimal commas"]))!r})
print(*{{"pandas", "scipy", "pyproj", "openpyxl", "charset_normalizer"}} & sys.modules.keys())"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""


@pytest.mark.parametrize(
    ("content", "by_point", "by_comma"),
    [("id;v\na;1.200\nb;7", 1.2, 1200), ("id\tv\na\t1,200\nb\t7", 1200, 1.2), ('id,v,w\na,1.200,"1,5"', 1.2, 1200)],
)
def test_a_twofold_number_is_settled_by_an_option(saved, any_size, content, by_point, by_comma):
    path, read = saved(content), '1 * S["a"].v'
    with pytest.raises(locant.DataError, match=r'(?s)line 2.*may mean 1200 or 1.2.*with decimal = ","'):
        solved(f"set S\nreport r = {read}", S=path)
    assert figure(read, 'set S with decimal = "."', S=path) == by_point
    assert figure(read, "set S", S=f"{path} with decimal = ,") == by_comma


@pytest.mark.parametrize(("content", "value"), [('id,v\na,"1,200"', 1200), ("id;v\na;1,200", 1.2)])
def test_the_customary_reading_comes_with_a_warning(saved, content, value):
    assert figure("S.v", "set S", S=saved(content)) == [value]
    assert f"`1,200` is read as {value}" in remarks("set S\nreport r = sum(S.v)", S=saved(content))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Köln", "São Paulo", "L’Haÿ"]),
        ("cp1250", ["Łódź", "Kraków", "Białystok", "Gdańsk"]),
        ("cp1251", ["Москва", "Новосибирск", "Екатеринбург", "Казань"]),
        ("cp932", ["東京都", "さいたま市", "横浜市", "つくば市"]),
    ],
)
def test_a_code_page_is_guessed_aloud_or_named(saved, encoding, names):
    path = saved("\n".join(["id", *names]).encode(encoding))
    assert figure("S", "set S", S=path) == names
    assert f"read as {encoding}, which gives `{names[0]}` at line 2" in remarks("set S", S=path)
    assert not remarks(f'set S with encoding = "{encoding}"', S=path)


def test_a_stray_byte_spoils_nothing_else(saved):
    assert figure("S", "set S", S=saved("id\nZürich\n".encode() + b"K\xf6ln")) == ["Zürich", "Köln"]


def test_options_follow_a_path_given_from_outside(saved):
    path = saved("a b\nPlzeň 3 4\n".encode("cp1250"), "t.txt")
    given = f'{path} with encoding=cp1250, delimiter = " ", header=0, id=1'
    with pytest.raises(locant.DataError, match="there is no option `heder`"):
        solved("set S", S=given.replace("header", "heder"))
    assert figure("S", "set S", S=given) == ["a", "Plzeň"]
    assert figure("S", "set S", S=str(saved("id\nq", "towns with x=1.csv"))) == ["q"]


def test_a_header_that_is_a_guess_is_named(saved):
    path = saved("Costs\n\n,a,b\na,0,1\nb,2,0\n")
    assert figure('T["b", "a"]', "set S\ntable T[S, S]", S=["a", "b"], T=path) == 2
    assert "line 3 is taken to name the columns" in remarks("set S\ntable T[S, S]", S=["a", "b"], T=path)
    assert not remarks("set S\ntable T[S, S] with header = 3", S=["a", "b"], T=path)


@pytest.mark.parametrize(
    "option", ['encoding = "klingon"', "encoding = cp1250", 'decimal = ";"', "header = 1.5", 'format = "doc"']
)
def test_a_wrong_option_is_underlined(option):
    with pytest.raises(locant.ModelError) as caught:
        locant.parse(f"points towns with {option}")
    assert caught.value.diagnostics[0].span.text == option.split(" = ")[1]


MODEL = '# Köln’s “best”\nreport a = "Köln’s “best”"\nreport größe = 3 - 1\nreport c = "x"\nminimize 0\n'


@pytest.mark.parametrize(
    "content",
    [
        MODEL.encode("utf-8-sig"),
        MODEL.replace("\n", "\r\n").encode("utf-16"),
        MODEL.replace("\n", "\r").encode("utf-16-be"),
        MODEL.encode("cp1252"),
        unicodedata.normalize("NFD", MODEL),
        MODEL.replace('"x"', "“x”").replace(" = ", "\xa0=\u202f").replace("3 - 1", "3 – 1"),
        MODEL.replace('"x"', "„x“"),
        MODEL.replace('"x"', "‘x’"),
    ],
    ids=range(8),
)
def test_ways_to_save_a_model(saved, content):
    assert locant.load(saved(content, "m.loc")).bind().solve().reports == {"a": "Köln’s “best”", "größe": 2, "c": "x"}


def test_typography_moves_no_error(saved):
    with pytest.raises(locant.ModelError) as caught:
        locant.load(saved("\r\nlet\xa0a = [“é”, “a” + 1]\r\nminimize 0".encode("utf-16"), "m.loc"))
    assert str(caught.value.diagnostics[0].span).endswith("m.loc:2:15")


@pytest.mark.parametrize(("text", "count"), [("# Köln\nlet a = 1", 0), ('let a = "Köln"', 1)])
def test_a_models_code_page_matters_only_outside_comments(saved, text, count):
    assert len(parse_model(read_source(saved(text.encode("cp1252"), "m.loc"))).warnings) == count
