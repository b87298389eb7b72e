"""Files that release 0.1.0 wrote still open, and what was written against it still runs. See `record.py`."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from released import surface

HERE = Path(__file__).parent
PROMISED = json.loads((HERE / "stored" / "surface.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for part in ("inputs", "stored"):
        shutil.copytree(HERE / part, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def stored(name):
    return json.loads(Path(name).read_bytes())


def reply(call):
    status, shown = surface.run(f"{call} --json")
    assert status == 0
    return json.loads(shown)


def rounded(value):
    return json.loads(json.dumps(value), parse_float=lambda text: round(float(text), 5))


@pytest.mark.parametrize("name", ["median.json", "game.json", "kinds.json", "cover.geojson"])
def test_a_stored_result_is_held_whole(name):
    then = stored(name).get("locant") or stored(name)
    now = reply(f"solve {Path(name).stem}.loc --fix {name}")
    assert surface.key_paths(now) >= surface.key_paths(then)
    for key in then.keys() - {"method", "seconds", "bound", "gap"}:
        assert rounded(now[key]) == rounded(then[key]), key


def test_a_geojson_plan_keeps_its_features():
    reply("solve cover.loc --fix cover.geojson --out again.geojson")
    then, now = (rounded(stored(name)["features"]) for name in ("cover.geojson", "again.geojson"))
    assert [feature["geometry"] for feature in now] == [feature["geometry"] for feature in then]
    assert all(new["properties"].items() >= old["properties"].items() for new, old in zip(now, then))


def test_a_complete_journal_gives_the_same_rows_and_starts_no_process(monkeypatch, capsys):
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("a run is solved again"))
    now = reply("sweep median.loc --over p=[2,3,9] --over towns=towns.csv --set fee=1 --journal complete.sweep")
    then = stored("runs.json")
    assert "3 of the 3 rows come from the journal" in capsys.readouterr().err
    assert [run["objective"] for run in now["runs"]] == [12, 8, None]
    assert all(new.items() >= old.items() for new, old in zip(now["runs"], then.pop("runs"), strict=True))
    assert now.items() >= then.items()
    assert Path("complete.sweep").read_bytes() == (HERE / "stored" / "complete.sweep").read_bytes()


@pytest.mark.slow
def test_an_interrupted_journal_is_finished():
    before = Path("half.sweep").read_bytes()
    now = reply("sweep median.loc --over p=1..4 --over average=[max] --workers 1 --journal half.sweep")
    after = Path("half.sweep").read_bytes()
    assert [run["objective"] for run in now["runs"]] == [140, 11, 7, 4]
    assert after.startswith(before)
    assert [json.loads(line)["values"]["p"] for line in after[len(before) :].splitlines()] == [3, 4]


@pytest.mark.slow
def test_a_stored_dataset_gives_the_same_rows():
    import xarray as xr

    import locant.api.sweep.accessor  # noqa: F401

    xr.load_dataset("runs.nc").locant.save("again.json")
    now, then = stored("again.json"), stored("runs.json")
    assert now["frequencies"] == then["frequencies"]
    assert [(r["values"], r["objective"], r["decisions"]) for r in now["runs"]] == [
        (r["values"], r["objective"], r["decisions"]) for r in then["runs"]
    ]


def test_every_name_takes_the_calls_that_it_took():
    signatures = surface.signatures()
    assert signatures.keys() >= PROMISED["signatures"].keys()
    for name, then in PROMISED["signatures"].items():
        if then is not None:
            now, by_position = signatures[name], [p for p in then if p[0] in POSITIONAL]
            assert now[: len(by_position)] == by_position, name
            assert [p for p in then if p not in now] == [], name
            assert all(len(p) == 3 or p[0].startswith("VAR") for p in now if p not in then), f"{name} requires more"


@pytest.mark.parametrize("command", PROMISED["flags"])
def test_every_flag_is_there(command):
    assert set(surface.flags(command)) >= set(PROMISED["flags"][command])


@pytest.mark.parametrize(
    "call", [pytest.param(c, marks=[pytest.mark.slow] * c.startswith(("sweep", "solve k"))) for c in PROMISED["json"]]
)
def test_every_json_key_is_there(call):
    now, then = surface.json_reply(call), PROMISED["json"][call]
    assert (now["exit"], set(then["keys"]) - set(now["keys"])) == (then["exit"], set())


def test_the_program_uses_every_released_name():
    text = Path("program.py").read_text("utf-8")
    assert [name for name in PROMISED["signatures"] if "." not in name and f"locant.{name}" not in text] == []


@pytest.mark.slow
def test_a_users_program_prints_what_it_did():
    ended = subprocess.run([sys.executable, "-X", "utf8", "program.py"], capture_output=True, encoding="utf-8")
    assert ended.returncode == 0, ended.stderr
    assert ended.stdout.splitlines() == Path("program.txt").read_text("utf-8").splitlines()
