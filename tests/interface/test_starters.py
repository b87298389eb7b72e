"""`locant models` and `locant new`."""

import shlex
from pathlib import Path

import pytest

import locant

MODELS = locant.ready_models()


def everything(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_models_lists_each_with_its_summary_on_one_line(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "110")
    run = cli("models")
    assert run.status == 0
    assert [line.split(None, 1) for line in run.out.splitlines()] == [[m.name, m.summary] for m in MODELS]
    listed = {model["name"]: model for model in cli("models", "--json").json["models"]}
    assert list(listed) == [model.name for model in MODELS]
    assert listed["p_median"]["source"] == "Hakimi (1964)"
    assert listed["p_median"]["data"] == "`towns`, with coordinates and population"


def test_models_shows_one_with_what_it_uses(cli):
    shown = cli("models", "market_share").out
    assert shown.startswith(locant.ready_model("market_share").path.read_text("utf-8"))
    assert "parts/huff.loc ----" in shown and "def pull" in shown
    assert cli("models", "p_median.loc", "--json").json["text"] == cli("models", "p_median").out


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_a_copy_holds_all_that_it_reads(model):
    path, *_ = model.write("mine")
    assert path == Path("mine", f"{model.name}.loc")
    assert locant.load(path).check() == []


def test_new_writes_only_its_own_data_with_the_credit_and_says_how_to_solve_it(cli, folder):
    run = cli("new", "p_median")
    written = {path.relative_to(folder / "p_median").as_posix() for path in (folder / "p_median").rglob("*.*")}
    assert written == {"p_median.loc", "data/poland.csv", "data/poland.credit.txt"}
    assert "GeoNames" in (folder / "p_median/data/poland.credit.txt").read_text()
    assert run.status == 0 and "locant solve p_median/p_median.loc" in run.out


@pytest.mark.parametrize("place", [".", "a b/c", "-x"])
def test_the_command_that_it_suggests_works(cli, place):
    command = cli("new", "--", "market_share", place).out.split("locant ")[1].split("\n")[0]
    assert cli(*shlex.split(command), "--json").json["status"] == "optimal"


@pytest.mark.parametrize("taken", ["p_median.loc", "data/poland.csv", "data/poland.credit.txt", "data"])
@pytest.mark.parametrize("is_link", [False, True])
def test_nothing_is_written_if_a_file_is_in_the_way(cli, folder, taken, is_link):
    (path := folder / taken).parent.mkdir(exist_ok=True)
    path.symlink_to("nowhere") if is_link else path.write_text("mine")
    before = everything(folder)
    run = cli("new", "p_median", ".")
    assert run.status == 2 and taken in run.err
    assert everything(folder) == before


def test_a_failure_part_way_takes_back_the_new_folders(cli, folder):
    before = everything(folder)
    run = cli("new", "p_median", "new/" + "x" * 300, "--json")
    assert (run.status, run.json["status"]) == (2, "error") and "too long" in run.err
    assert everything(folder) == before


@pytest.mark.parametrize("command", ["new", "models"])
@pytest.mark.parametrize(
    "name, help", [("p-medain", "did you mean `p_median`?"), ("../ordered", "locant models"), ("", "locant models")]
)
def test_an_unknown_name_gets_help(cli, folder, command, name, help):
    before = everything(folder)
    run = cli(command, name)
    assert run.status == 2 and help in run.err
    assert everything(folder) == before
