"""What only a real process shows: its imports, terminals, pipes and signals."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

COMMAND = [sys.executable, "-m", "locant"]
EXAMPLES = Path(__file__).parents[2] / "locant" / "stdlib" / "models"
posix = pytest.mark.skipif(os.name != "posix", reason="needs pseudo-terminals and POSIX pipes")


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True, timeout=120)


def test_small_models_wait_for_no_heavy_import():
    models = ["median.loc", "kinds.loc", "game.loc"]
    models += [str(EXAMPLES / f"{name}.loc") for name in ("p_median", "p_center", "max_cover", "fortification")]
    done = python(f"""
import sys
from locant.cli.main import main
for model in {models!r}:
    assert main(["check", model]) == main(["solve", model, "--out", "plan.csv"]) == 0
print(sorted({{"linopy", "pandas", "xarray", "scipy", "llvmlite"}} & sys.modules.keys()))
""")
    assert done.stdout.splitlines()[-1] == "[]"


def test_what_a_solver_prints_stays_out_of_the_json():
    done = python("""
import os, sys
import locant.cli.main
solve = locant.Problem.solve
locant.Problem.solve = lambda *given, **options: os.write(1, b"banner") and solve(*given, **options)
sys.argv[1:] = "solve", "median.loc", "--json"
locant.cli.main.run()
""")
    assert (json.loads(done.stdout)["objective"], done.stderr) == (11, "banner")


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize(("encoding", "shown"), [("ascii", "Lodz (01)"), ("latin-1", "Lódz (01)")])
def test_a_terminal_without_utf8_gets_the_nearest_letters(encoding, shown):
    how = {"capture_output": True, "encoding": encoding, "env": os.environ | {"PYTHONIOENCODING": encoding}}
    assert shown in subprocess.run([*COMMAND, "solve", "median.loc"], **how).stdout
    assert "--set p=..." in subprocess.run([*COMMAND, "solve", "median.loc", "--data", "p=1"], **how).stderr


@pytest.mark.quick_cases(1)
@posix
@pytest.mark.parametrize(("options", "status"), [([], 0), (["--json"], 0), (["--set", "p=7"], 3)])
def test_a_closed_pipe_changes_neither_status_nor_files(options, status):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "solve", "median.loc", "--out", "plan.json", *options]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, json.loads(Path("plan.json").read_text())["format"]) == (status, 1)
    assert "pipe" not in done.stderr.lower()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_output_lost_to_a_full_disk_is_an_error():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "solve", "median.loc", "--json"], stdout=full, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr.strip()) == (2, b"error: cannot write the output: no space left on device")


@posix
def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_plan(hard_game):
    screen, terminal = os.openpty()
    process = subprocess.Popen(
        [*COMMAND, "solve", *hard_game, "--time-limit", "100", "--out", "plan.json"],
        stdin=subprocess.DEVNULL,
        stdout=terminal,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    shown, is_pressed = b"", False
    with open(screen, "rb", buffering=0) as output, suppress(OSError):  # Linux ends a terminal's text with an error
        while piece := output.read(4096):
            shown += piece
            if not is_pressed and re.search(rb"best \d", shown):
                process.send_signal(signal.SIGINT)
                is_pressed = True
    assert (process.wait(), is_pressed) == (0, True)
    result = json.loads(Path("plan.json").read_text())
    assert result["bound"] > result["objective"]
    assert b"feasible, not proved optimal" in shown
    assert b"stopped by Ctrl-C" in shown
    assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l"), "the cursor is shown again"
