"""One style, with the comments and the syntax tree as they were."""

import io
import os
import re
import sys
from pathlib import Path
from random import Random

import pytest
from tools.random_texts import random_model, random_text

import locant
from locant.cli.main import main
from locant.lang.diagnostics import SourceText, Span
from locant.lang.parser import parse_file
from locant.tools import formatter, spacing

MODELS = Path(__file__).parent.parent / "models"
MESSY, TIDY = "param  p=3\n", "param p = 3\n"


def without_places(part):
    if isinstance(part, tuple | list):
        return type(part).__name__, [without_places(inner) for inner in part if not isinstance(inner, Span)]
    return part


def tree(text):
    statements = parse_file(SourceText("test", text), faults := [])
    assert not faults
    return without_places(statements)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("seed", range(4))
def test_random_models_keep_their_tree_and_comments_and_settle_at_once(seed):
    rng = Random(seed)
    for _ in range(15):
        text, comments = random_text(random_model(rng), rng)
        result = locant.format_text(text)
        assert tree(result) == tree(text)
        assert re.findall("# note.*", result) == comments
        assert locant.format_text(result) == result
        assert not re.search(r"\t| \n|\n\n\n", result)


def test_the_old_layout_does_not_matter():
    rng = Random(9)
    for _ in range(15):
        statements = random_model(rng)
        texts = [re.sub("# note.*", "", random_text(statements, rng)[0]) for _ in range(2)]
        first, second = (locant.format_text(text).replace("\n\n", "\n") for text in texts)
        assert first == second


def test_the_test_models_are_in_the_style():
    paths = sorted(MODELS.glob("*.loc"))
    assert len(paths) > 30
    for path in paths:
        before, after = locant.format_file(path, write=False)
        assert after == before


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("let a=- x^2+f (1,k=2,)[ 1 .. n ] . y", "let a = -x ^ 2 + f(1, k = 2)[1..n].y\n"),
        ("require(a)-1 not   in[b]", "require (a) - 1 not in [b]\n"),
        ("let r = 1. .. 3", "let r = 1. ..3\n"),
        ("""let s = ['a', 'say "b"', “c”]""", """let s = ["a", 'say "b"', "c"]\n"""),
        ("\n\nleader us\n{\n\nplace 1 a\n\n\n\nplace 2 b\n\n}\n\n", "leader us {\n    place 1 a\n\n    place 2 b\n}\n"),
        ("each s in S { leader us { } }", "each s in S {\n    leader us {\n    }\n}\n"),
        ("  # about\npoints a #x  \n", f"# about\n{'points a':32}#x\n"),
        ("let a = [1 # one\n, 2,\n# more\n]", f"let a = [\n{'    1,':32}# one\n    2\n    # more\n]\n"),
        ("\ufeffparam p=1\r\n# a\u2028b\r\n", "\ufeffparam p = 1\r\n# a\u2028b\r\n"),
        (" \n", ""),
    ],
)
def test_style(text, expected):
    assert locant.format_text(text) == expected


@pytest.mark.parametrize(
    "expected",
    [
        """\
maximize 0.5 * sum(
    t.demand * captured(t, ours, against = theirs, ties = win) / (1 + dist(t, ours))
    for t in towns
    if t.population > 1000
)
""",
        """\
require sum(c.demand * serves[c, s] for c in customers if c.kind == "household") <=
    output[s] - taken[s] for s in plants if s.size > 3
""",
        """\
place at most 3 drones with
    radius = longest_flight * 2,
    distance = block([[1, 0], [0, 1], [0.7, 0.7], [-0.7, 0.7]]),
    region = box([0, 0], [1, 1])
""",
        f"let weights = [\n    {'0.12345, ' * 9}0.12345,\n    0.12345, -1\n]\n",
    ],
)
def test_long_statements_are_wrapped_at_their_loosest_joints(expected):
    assert locant.format_text(" ".join(expected.split())) == expected


def test_a_line_is_not_cut_where_the_rest_would_read_as_a_statement():
    text = f"assign {'a' * 80} + table to depots as serves_in_the_end\n"
    assert locant.format_text(text) == text


@pytest.mark.parametrize(
    ("module", "name", "faulty"),
    [
        (spacing, "_spelling", lambda token: token.text.replace("3", "4")),
        (formatter, "_between", lambda *arguments: None),
    ],
)
def test_a_faulty_formatter_changes_no_file(tmp_path, monkeypatch, module, name, faulty):
    monkeypatch.setattr(module, name, faulty)
    (path := tmp_path / "a.loc").write_text(f"# kept\n{MESSY}")
    with pytest.raises(locant.InternalError, match="would change what"):
        locant.format_file(path)
    assert path.read_text() == f"# kept\n{MESSY}"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, text in {"a.loc": MESSY, "in/b.loc": MESSY, "c.loc": TIDY, ".git/d.loc": MESSY, "e.txt": MESSY}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_folder_is_checked_and_then_formatted(folder, capsys):
    before, stamp = contents(folder), os.stat("c.loc")
    assert main(["fmt", "--check"]) == 1
    assert capsys.readouterr().out == "would format a.loc\nwould format in/b.loc\n"
    assert main(["fmt", "--diff", "a.loc"]) == 1
    assert capsys.readouterr().out == f"--- a.loc\n+++ a.loc\n@@ -1 +1 @@\n-{MESSY}+{TIDY}"
    assert contents(folder) == before
    assert (main(["fmt", "."]), main(["fmt", "--check"])) == (0, 0)
    assert contents(folder) == before | {"a.loc": TIDY.encode(), "b.loc": TIDY.encode()}
    assert os.stat("c.loc").st_ino == stamp.st_ino


def test_bad_files_are_named_and_left_while_the_rest_are_formatted(folder, capsys):
    (folder / "broken.loc").write_text(f"{MESSY}let x = (1 +\n")
    (folder / "latin.loc").write_bytes(b"param  p=3 # \xe9\n")
    before = contents(folder)
    assert main(["fmt", "broken.loc", "latin.loc", "absent.loc", "a.loc"]) == 1
    said = capsys.readouterr().err
    assert all(cause in said for cause in ("broken.loc:2:9", "latin.loc is not UTF-8", "cannot read absent.loc"))
    assert contents(folder) == before | {"a.loc": TIDY.encode()}


def test_a_file_keeps_its_mode_and_a_link_stays_one(folder):
    os.chmod("a.loc", 0o640)
    os.symlink("a.loc", "link.loc")
    assert main(["fmt", "link.loc"]) == 0
    assert (Path("a.loc").read_text(), os.stat("a.loc").st_mode & 0o777) == (TIDY, 0o640)
    assert os.path.islink("link.loc")


def test_a_failed_write_loses_nothing(folder, monkeypatch, capsys):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    before = contents(folder)
    monkeypatch.setattr(os, "replace", full)
    assert main(["fmt", "a.loc"]) == 1
    assert "no space left" in capsys.readouterr().err
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("flags", "text", "status", "out"),
    [([], MESSY, 0, TIDY), ([], TIDY, 0, TIDY), (["--check"], MESSY, 1, ""), ([], "let = 1", 1, "")],
)
def test_standard_input(monkeypatch, capsys, flags, text, status, out):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert (main(["fmt", *flags, "-"]), capsys.readouterr().out) == (status, out)
