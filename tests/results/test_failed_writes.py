"""A file that cannot be written: one error, exit status 2, the earlier file kept, and the result still shown."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from results.plans import GAME, MEDIAN, TOWNS, example

import locant
from locant.cli.main import main
from locant.drafts import drafts
from locant.results.report import page

COMMANDS = {
    "solve median.loc": "json csv xlsx html geojson gpkg png svg",
    "sweep median.loc --over p=2..3 --workers 1 --journal runs.sweep": "json csv xlsx nc png svg",
    "compile median.loc": "lp mps nc",
    "compile game.loc": "aux",
}
NO_CACHES = {"PYTHONDONTWRITEBYTECODE": "1"}
"""Python would store cut-off bytecode under a limit on the size of files."""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TOWNS.to_csv("towns.csv", index=False)
    for name, text in {"median.loc": "param p = 2\n" + MEDIAN.replace("2 F", "p F"), "game.loc": GAME}.items():
        Path(name).write_text(f'points towns from "towns.csv"\n{text}')
    return tmp_path


def errors(result):
    return [note["message"] for note in result["diagnostics"] if note["severity"] == "error"]


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_a_full_disk(command, folder):
    names = [f"out.{suffix}" for suffix in COMMANDS[command].split()]
    script = [sys.executable, Path(__file__).with_name("full_disk.py"), " ".join(names), *command.split()]
    ended = subprocess.run(script, capture_output=True, text=True, env=os.environ | NO_CACHES)
    assert ended.returncode == 0, ended.stderr
    assert not [
        line for line in ended.stderr.splitlines() if not line.startswith(("error", "note", "  = help")) and line
    ]
    results = list(map(json.loads, ended.stdout.splitlines()))
    assert [result["file"] for result in results[::4]] == names
    for result in results:
        [error] = errors(result)
        assert error.startswith(f"cannot write {result['file']}: file too large")
        assert (result["exit"], result["is_kept"]) == (2, True)
        assert command.startswith("compile") or result.get("runs", [result])[0]["objective"] == 11
    assert not list(folder.glob(".locant-*"))


@pytest.mark.slow
def test_a_journal_that_fills_the_disk_stops_the_sweep_and_resumes():
    import resource

    def sweep(**how):
        call = [sys.executable, "-m", "locant", "sweep", "median.loc", "--over", "p=1..6", "--workers", "1", "--json"]
        ended = subprocess.run(
            [*call, "--journal", "runs.sweep"], capture_output=True, env=os.environ | NO_CACHES, **how
        )
        return ended.returncode, json.loads(ended.stdout)

    status, result = sweep(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1500, 1500)))
    assert (status, errors(result)) == (2, ["cannot write runs.sweep: file too large"])
    assert (result["runs"][1]["objective"], result["runs"][-1]["status"]) == (11, "pending")
    status, result = sweep()
    assert (status, {run["status"] for run in result["runs"]}) == (0, {"optimal"})


@pytest.mark.parametrize("command", COMMANDS)
def test_a_place_that_cannot_hold_a_file_is_refused_first(command, capsys, monkeypatch):
    os.mkdir("locked")
    make_folder = os.mkdir

    def read_only(path, *rest):
        # The superuser may write anywhere, so no mode would do.
        if Path(path).parent.name == "locked":
            raise PermissionError(13, "Permission denied")
        make_folder(path, *rest)

    monkeypatch.setattr(os, "mkdir", read_only)
    for suffix in COMMANDS[command].split():
        os.mkdir(f"folder.{suffix}")
        os.mkfifo(f"pipe.{suffix}")
        os.symlink("nowhere/file", f"link.{suffix}")
        causes = {
            "missing/out": "there is no folder missing",
            "locked/out": "permission denied",
            "folder": "it is a folder",
            "pipe": "it is a device or a pipe, not a file",
            "link": "no such file or directory",
            "n" * 300: "file name too long",
        }
        for stem, cause in causes.items():
            assert main([*command.split(), "--out", f"{stem}.{suffix}", "--json"]) == 2
            result = json.loads(capsys.readouterr().out)
            assert (result["status"], errors(result)) == ("error", [f"cannot write {stem}.{suffix}: {cause}"])


def test_a_folder_that_goes_during_the_solve_loses_no_result(capsys, monkeypatch):
    os.mkdir("gone")
    solve = locant.Problem.solve
    monkeypatch.setattr(locant.Problem, "solve", lambda *a, **k: shutil.rmtree("gone") or solve(*a, **k))
    assert main(["solve", "median.loc", "--out", "gone/plan.csv", "--out", "plan.json", "--json"]) == 2
    assert json.loads(capsys.readouterr().out)["objective"] == json.loads(Path("plan.json").read_text())["objective"]


def test_a_writer_that_runs_out_of_memory_names_its_file(monkeypatch):
    monkeypatch.setattr(page, "content", lambda scene: bytes(1 << 60))
    with pytest.raises(locant.OutOfMemory, match=r"cannot write plan\.html: out of memory"):
        example("median").save("plan.html")


def test_a_writers_own_fault_is_not_put_down_to_the_disk(folder):
    with pytest.raises(ZeroDivisionError), drafts(folder / "out.nc") as (draft,):
        draft.write_text(str(draft.write_text("half") / 0))


def test_a_link_is_followed_and_the_mode_kept(folder):
    (real := folder / "real.lp").write_text("old")
    real.chmod(0o600)
    (link := folder / "link.lp").symlink_to(real)
    assert main(["compile", "median.loc", "-o", "link.lp"]) == 0
    assert (link.is_symlink(), real.stat().st_mode & 0o777, "Compiled" in real.read_text()) == (True, 0o600, True)
