"""Lost workers, interrupted sweeps, and the journal."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from sweep.samples import COLUMNS, FILES, Towns, arrivals, eventually, is_gone

import locant

STORED = Path(__file__).parents[1] / "released" / "stored" / "complete.sweep"
STORED_CALL = "--over", "p=[2, 3, 9]", "--over", "towns=towns.csv", "--set", "fee=1", "--journal", "runs.sweep"


@pytest.fixture
def journal(folder):
    return Path(shutil.copy(STORED, folder / "runs.sweep"))


def test_damaged_lines_cost_only_their_runs(cli, journal):
    header, _, second, third = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(header + b"\0\xff\n" + second + third[:-20])
    _, out, errors = cli(*STORED_CALL, "--json")
    assert "1 of the 3 rows" in errors and [run["objective"] for run in json.loads(out)["runs"]] == [12, 8, None]
    assert "3 of the 3 rows" in cli(*STORED_CALL)[2]
    journal.write_bytes(header[:9])
    assert cli(*STORED_CALL)[0] == 0 and len(journal.read_bytes().splitlines()) == 4


@pytest.mark.parametrize(
    ("file", "arguments", "cause"),
    [
        ("median.loc", "", "the model changed"),
        ("costs.loc", "", "a file that the model uses changed"),
        ("towns.csv", "", "`towns` = towns.csv changed"),
        (None, "--set fee=2", "the value of `fee` changed"),
        (None, "--set norm=manhattan", "the value of `norm` changed"),
        (None, "--over label=[a]", "the swept names changed"),
        (None, "--gap 0.1", "the option `gap` changed"),
        (None, "--time-limit 5 --seed 1", "the option `time_limit`, the option `seed` changed"),
    ],
)
def test_a_changed_sweep_is_refused(cli, folder, journal, file, arguments, cause):
    if file:
        (folder / file).write_text(FILES[file].replace("t.demand", "2").replace("2\n", "3\n"), encoding="utf-8")
    status, _, errors = cli(*STORED_CALL, *arguments.split())
    assert status == 1 and cause in errors and "--restart" in errors
    assert journal.read_bytes() == STORED.read_bytes()


def test_a_later_format_is_refused(cli, journal):
    journal.write_bytes(STORED.read_bytes().replace(b'"locant_sweep": 1', b'"locant_sweep": 2'))
    assert "has format 2" in cli(*STORED_CALL)[2]


@pytest.mark.slow
def test_changed_data_in_memory_needs_a_restart(model):
    call = {"over": {"p": [2]}, "journal": "runs.sweep"}
    assert model.sweep(**call, towns=COLUMNS).objective == 11
    changed = COLUMNS | {"demand": [2 * demand for demand in COLUMNS["demand"]]}
    with pytest.raises(locant.LocantError, match="the data for `towns` changed"):
        model.sweep(**call, towns=changed)
    assert model.sweep(**call, towns=changed, restart=True).objective == 22


def test_two_sweeps_cannot_share_a_journal(model, cli, journal):
    seen = []
    over = {"towns": ["towns.csv"], "p": [2]}
    model.sweep(over, fee=1, journal=journal, progress=lambda *_: seen.append(cli(*STORED_CALL, "--restart")))
    assert seen[0][0] == 2 and "another sweep is using" in seen[0][2]
    assert journal.read_bytes() == STORED.read_bytes()


@pytest.mark.slow
def test_a_killed_run_is_repeated_but_not_for_ever(model):
    towns = {"once": Towns("once.log", "die", 1), "always": Towns("always.log", "die", 3)}
    dataset = model.sweep({"towns": towns}, workers=1, journal="runs.sweep")
    assert dataset.status.to_numpy().tolist() == ["optimal", "error"] and "signal 9" in dataset.message[1].item()
    assert (len(arrivals("once.log")), len(arrivals("always.log"))) == (2, 3)
    assert (model.sweep({"towns": towns}, journal="runs.sweep").objective == 11).all()
    assert (len(arrivals("once.log")), len(arrivals("always.log"))) == (2, 4)


def test_ctrl_c_returns_the_rows_so_far(model, ctrl_c):
    def interrupt(finished, total):
        if finished:
            eventually(lambda: arrivals("slow.log"))
            ctrl_c()

    towns = [Towns("quick.log"), Towns("slow.log", "wait", 1)]
    with pytest.warns(UserWarning, match="1 run to go"):
        dataset = model.sweep({"towns": towns}, workers=1, progress=interrupt)
    assert dataset.status.to_numpy().tolist() == ["optimal", "pending"]
    ((worker, _, *threads),) = arrivals("slow.log")
    assert not psutil.pid_exists(worker) and threads == [1, 1, 1, 1]


@pytest.mark.slow
def test_ctrl_c_at_the_terminal_keeps_the_rows(cli, folder, rows, ctrl_c):
    command = [sys.executable, "-m", "locant", "sweep", "median.loc", "--over", "fee=1..9000", "--out", "runs.csv"]
    journal = folder / "runs.csv.sweep"
    with subprocess.Popen([*command, "--workers", "1"], start_new_session=True, stderr=subprocess.PIPE) as sweep:
        try:
            eventually(lambda: journal.exists() and journal.read_bytes().count(b"\n") > 2)
            children = psutil.Process(sweep.pid).children()
        finally:
            os.killpg(sweep.pid, signal.SIGINT)
        assert sweep.wait(120) == 130 and b"resumes from runs.csv.sweep" in sweep.stderr.read()
    assert children and all(is_gone(child.pid) for child in children)
    kept = [row for row in rows("runs.csv") if row["status"] != "pending"]
    status, _, errors = cli("--over", f"fee=1..{len(kept) + 2}", "--out", "runs.csv")
    assert status == 0 and f"{len(kept):,} of the" in errors and rows("runs.csv")[: len(kept)] == kept
    assert all(float(row["objective"]) == 11 + int(row["fee"]) for row in rows("runs.csv"))


@pytest.mark.slow
def test_a_killed_sweep_leaves_its_rows_and_no_process(model, folder):
    act = "spin" if sys.platform == "linux" else "wait"
    script = f"""
import sys; sys.path[:] = {sys.path}
import locant; from sweep.samples import Towns
towns = [Towns("quick.log"), Towns("slow.log", "{act}", 1)]
locant.load("median.loc").sweep({{"towns": towns}}, workers=1, journal="runs.sweep")
"""
    with subprocess.Popen([sys.executable, "-c", script]) as sweep:
        try:
            eventually(lambda: arrivals("slow.log") and (folder / "runs.sweep").read_bytes().count(b"\n") == 2)
        finally:
            sweep.kill()
    eventually(lambda: is_gone(arrivals("slow.log")[0][0]))
    dataset = model.sweep({"towns": [Towns("quick.log"), Towns("slow.log", act, 1)]}, journal="runs.sweep")
    assert (dataset.objective == 11).all() and len(arrivals("quick.log")) == 1
