"""`locant solve`: its result, options, files and exit statuses."""

import csv
import json
import os
import sys
from pathlib import Path

import pytest

import locant


def test_json_follows_the_result_format(cli):
    run = cli("solve", "median.loc", "--json")
    result = run.json
    assert (run.status, run.err) == (0, "")
    seconds = result.pop("seconds")
    assert seconds["compile"] + seconds["solve"] == pytest.approx(seconds["total"])
    assert result == {
        "format": 1,
        "status": "optimal",
        "sense": "minimize",
        "objective": 11.0,
        "bound": pytest.approx(11.0, rel=1e-4),
        "gap": pytest.approx(0, abs=1e-4),
        "verified": True,
        "method": "search",
        "decisions": {"depots": ["01", "05"]},
        "followers": {},
        "reports": {"worst": 3.0},
        "tie_breakers": [],
        "tie_rule": None,
        "metric": "euclidean",
        "unit": None,
        "crs": None,
        "diagnostics": [],
    }


def test_a_game_gives_the_followers_value_and_the_tie_rule(cli):
    result = cli("solve", "game.loc", "--json").json
    assert (result["objective"], result["followers"], result["tie_rule"]) == (13, {"rival": 12}, "optimistic")
    text = cli("solve", "game.loc").out
    assert "optimistic" in text
    assert text.index("ours  Cley (03)") < text.index("Answer of rival") < text.index("12 (maximize)")


def test_the_summary_shows_names_beside_ids(cli):
    text = cli("solve", "median.loc").out
    assert text.startswith("median.loc: optimal, verified\n  objective  11 (minimize)\n")
    assert text.endswith("\nPlan\n  depots  Łódź (01), Eye (05)\n\nReports\n  worst  3\n")


def test_the_summary_groups_clients_and_leaves_out_zeros(cli):
    text = cli("solve", "kinds.loc").out
    assert "serves  Łódź (01): Łódź (01), Bree (02), Cley (03)\n          Eye (05): Deal (04)," in text
    assert "stock   [Łódź (01)] = 13, [Eye (05)] = 12, the rest 0\n" in text
    assert "spare   1.5\n" in text


def test_the_summary_cuts_and_wraps_a_long_decision(cli, monkeypatch):
    Path("line.csv").write_text("x,y,demand\n" + "".join(f"{k},0,1\n" for k in range(50)))
    monkeypatch.setenv("COLUMNS", "50")
    text = cli("solve", "median.loc", "--data", "towns=line.csv", "--set", "p=50").out
    assert "and 20 more" in text
    assert max(map(len, text.splitlines())) <= 50


def test_an_infinite_or_failing_report_keeps_the_plan(cli):
    with open("median.loc", "a") as file:
        file.write("report far = inf\nreport near = [t for t in towns if t.x < 2]\n")
        file.write("report bad = ordered([1, 2], [t.x for t in depots if t.x > 1])\n")
    run = cli("solve", "median.loc", "--json")
    assert (run.status, run.json["reports"]) == (0, {"worst": 3, "far": None, "near": ["01", "02"], "bad": None})
    assert "the report `bad` has no value" in run.err


@pytest.mark.parametrize(
    "options",
    [
        *(["--method", method] for method in ("compact", "cuts", "search", "enumerate")),
        *(["--solver", solver] for solver in ("highs", "SCIP", "linopy:highs", "linopy:scip")),
        ["--method", "compact", "--threads", "99999999999", "--seed", "12345678901234567890"],
        ["--solver", "scip", "--seed", "12345678901234567890"],
        ["--seed", "12345678901234567890", "--gap", "0", "--time-limit", "inf"],
        ["--method", "compact", "--time-limit", "1e30"],
        ["--solver", "scip", "--time-limit", "1e30"],
        ["--set", "p = 1 + 1", "--data", "towns=towns.csv"],
    ],
    ids=" ".join,
)
def test_options_leave_the_optimum_alone(cli, options):
    result = cli("solve", "median.loc", "--json", *options).json
    assert (result["status"], result.get("objective")) == ("optimal", 11), result
    assert options[0] != "--method" or result["method"] == options[1]


def test_a_tilde_in_a_path_is_the_home_folder(cli, folder, monkeypatch):
    monkeypatch.setenv("HOME", str(folder))
    assert cli("solve", "~/median.loc", "--data", "towns=~/towns.csv", "--out=~/plan.json").status == 0
    assert cli("solve", "median.loc", "--fix=~/plan.json", "--json").json["objective"] == 11


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("medain.loc", 1, "did you mean `median.loc`?"),
        (".", 1, "cannot read"),
        ("median.loc --set q=1", 1, "no parameter or data called `q`"),
        ("median.loc --set p=2+", 1, "--set p"),
        ("median.loc --data towns=absent.csv", 1, "absent.csv"),
        ("median.loc --method duality", 1, "there is no follower"),
        ("median.loc --method columns", 1, "not supported"),
        ("", 2, "MODEL.loc"),
        ("median.loc --fast", 2, "--fast"),
        ("median.loc --set p", 2, "NAME=EXPR"),
        ("median.loc --set towns=towns.csv", 2, "--data towns="),
        ("median.loc --data p=3", 2, "--set p="),
        ("median.loc --method serch", 2, "did you mean `search`?"),
        ("median.loc --solver hihgs", 2, "did you mean `highs`?"),
        ("median.loc --gap 5", 2, "for 1%, give 0.01"),
        ("median.loc --gap nan", 2, "the gap"),
        ("median.loc --gap tight", 2, "--gap"),
        ("median.loc --time-limit 0", 2, "positive"),
        ("median.loc --threads 0", 2, "threads"),
        ("median.loc --seed -1", 2, "seed"),
        ("median.loc --out plan.txt", 2, "`.json`, `.csv`, `.xlsx`"),
        ("median.loc --out absent/plan.json", 2, "there is no folder"),
        ("median.loc --out towns.csv", 2, "holds the model's data"),
        ("median.loc --data towns=./towns.csv --out towns.csv", 2, "holds the model's data"),
    ],
)
def test_a_fault_has_its_status_and_message_in_both_forms(cli, arguments, status, words):
    plain, as_json = cli("solve", *arguments.split()), cli("solve", *arguments.split(), "--json")
    assert (plain.status, plain.out, as_json.status) == (status, "", status)
    assert words in plain.err
    assert (as_json.json["format"], as_json.json["status"]) == (1, "error")
    assert as_json.json["diagnostics"][0].keys() >= {"message", "file", "line", "column", "help"}


@pytest.mark.parametrize(
    ("arguments", "status", "verdict"),
    [
        ("median.loc --set p=7", 3, "infeasible"),
        ("unbounded.loc", 3, "unbounded"),
        ("kinds.loc --time-limit 1e-9", 4, "unknown"),
    ],
)
def test_a_result_without_a_plan(cli, arguments, status, verdict):
    run = cli("solve", *arguments.split(), "--json", "--out", "plan.csv")
    assert (run.status, run.json["status"], run.json["objective"], run.json["decisions"]) == (status, verdict, None, {})
    assert [line.split(",")[:3] for line in Path("plan.csv").read_text().splitlines()] == [["kind", "decision", "id"]]
    assert "Plan" not in cli("solve", *arguments.split()).out


@pytest.mark.slow
def test_a_time_limit_returns_the_best_plan_and_bound(cli, hard_game):
    cli("solve", "game.loc")  # so that the limit is not spent on compiling the loops
    runs = (cli("solve", *hard_game, "--time-limit", seconds, "--json") for seconds in (1, 5, 25))
    run = next(run for run in runs if run.status != 4)  # a busy machine needs longer for its first plan
    assert (run.status, run.json["status"], len(run.json["decisions"]["ours"])) == (0, "feasible", 14)
    assert run.json["bound"] > run.json["objective"]
    assert run.json["gap"] == pytest.approx(run.json["bound"] / run.json["objective"] - 1)


def test_out_writes_each_file(cli):
    run = cli("solve", "kinds.loc", "--json", "--out", "plan.json", "--out", "plan.CSV")
    assert json.loads(Path("plan.json").read_text()) == run.json
    rows = list(csv.DictReader(Path("plan.CSV").read_text("utf-8-sig").splitlines()))
    titles = ("kind", "decision", "id", "name", "load", "capacity", "facility", "share", "distance", "value")
    found = [",".join(row[title] for title in titles) for row in rows]
    assert "facility,depots,01,Łódź,13,13,,,," in found
    assert "client,serves,03,Cley,,,01,1,3," in found
    assert {"value,stock,05,,,,,,,12", "value,stock,02,,,,,,,0", "value,spare,,,,,,,,1.5"} <= set(found)


def test_a_file_that_cannot_be_written_is_refused_before_the_solve(cli, folder, monkeypatch):
    monkeypatch.setattr(locant.Problem, "solve", lambda *_, **__: pytest.fail("the solve began"))
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    Path("loose.png").symlink_to("absent/map.png")
    Path("folder.html").mkdir()
    before = set(folder.iterdir())
    for model, file, words in [
        ("median.loc", "plan.gpkg", "needs the extra `geo`"),
        ("median.loc", "loose.png", "no such file"),
        ("median.loc", "folder.html", "it is a folder"),
        ("median.loc", "n" * 300 + ".csv", "too long"),
        *(("unbounded.loc", f"map.{kind}", "no coordinates") for kind in ("png", "svg", "geojson", "gpkg")),
    ]:
        run = cli("solve", model, "--out", "fine.json", "--out", file)
        assert (run.status, words in run.err) == (2, True), run.err
    assert set(folder.iterdir()) == before


def test_text_from_the_data_cannot_drive_the_terminal(cli):
    Path("odd.csv").write_text("id,name,x,y,demand\n\x1b[2J,[red]a[/red]\x9b\x07,0,0,1\n", encoding="utf-8")
    Path("each.loc").write_text(
        'points towns from "odd.csv" with encoding = "utf-8"\neach t in towns { choose 1 F from towns }\n'
        "minimize sum(u.demand * dist(u, F[t]) for t in towns for u in towns)"
    )
    shown = cli("solve", "each.loc")
    assert "[red]a[/red]" in shown.out
    Path("bad.csv").write_text("x,y,demand\n0,0,\x1b]0;title\x07\n")
    refused = cli("solve", "each.loc", "--data", "towns=bad.csv")
    assert "]0;title" in refused.err
    assert not set(shown.out + refused.err) & set("\x1b\x9b\x07")


def test_a_failed_save_keeps_the_old_file_and_shows_the_result(cli, folder, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    Path("plan.json").write_text("old")
    before = set(folder.iterdir())
    monkeypatch.setattr(os, "replace", full)
    run = cli("solve", "median.loc", "--json", "--out", "plan.json")
    assert (run.status, run.json["objective"]) == (2, 11)
    assert "no space left" in run.json["diagnostics"][0]["message"]
    assert (Path("plan.json").read_text(), set(folder.iterdir())) == ("old", before)


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (ZeroDivisionError(), 1, "internal error"),
        (MemoryError(), 1, "out of memory"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_surprise_gives_no_traceback(cli, monkeypatch, error, status, words):
    def fail(*_, **__):
        print("chatter")
        raise error

    monkeypatch.setattr(locant.Problem, "solve", fail)
    run = cli("solve", "median.loc", "--json")
    assert run.status == status
    assert words in run.json["diagnostics"][0]["message"]
    assert "Traceback" not in run.err
