"""Help, completion in a real bash, and what a command loads."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import locant
from locant.cli import common
from locant.cli.examples import EXAMPLES, FIRST_STEPS
from locant.cli.main import _parser, main
from locant.engines.route import METHODS

COMPLETIONS = {
    "locant sw": ["sweep"],
    "locant solve m": ["median.loc", "more/"],
    "locant solve median.loc --ti": ["--time-limit"],
    "locant solve median.loc --method c": ["candidates", "columns", "compact", "cuts"],
    "locant solve median.loc --set ": ["p=", "reach="],
    "locant check median.loc --data ": ["towns="],
    "locant check median.loc --data towns=m": ["many.csv", "median.loc", "more/"],
    "locant new centr": ["centroid"],
    "locant solve absent.loc --set ": [],
}


@pytest.mark.parametrize("command", EXAMPLES)
def test_each_command_shows_examples_that_it_accepts(command, capsys):
    assert main([command, "--help"]) == 0
    shown = capsys.readouterr().out
    for call in EXAMPLES[command]:
        assert f"\n  locant {call}\n" in shown
        assert _parser(command).parse_args(shlex.split(call.split(" > ")[0])).run.__module__.endswith(command)


def test_the_first_help_lists_every_command(capsys):
    assert main(["--help"]) == 0
    shown = capsys.readouterr().out
    assert all(f"    {command}" in shown for command in EXAMPLES)
    assert all(f"locant {call}\n" in shown for call in FIRST_STEPS)


def test_a_command_loads_no_other(tmp_path):
    (path := tmp_path / "a.loc").write_text("param p = 1\n")
    code = "import sys; from locant.cli.main import main; main(sys.argv[1:]); print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code, "fmt", "--check", path], text=True).split())
    assert {name for name in EXAMPLES if f"locant.cli.{name}" in loaded} == {"fmt"}
    assert not loaded & {"numpy", "argcomplete", "pygls", "pygments"}


def test_the_methods_offered_are_the_solvers():
    assert common.METHODS == METHODS


@pytest.mark.parametrize(("shell", "line"), [("zsh", "compdef"), ("fish", "complete --command locant")])
def test_scripts_for_other_shells(shell, line, capsys):
    assert main(["completion", shell]) == 0
    assert line in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_completes(tmp_path):
    (tmp_path / "median.loc").write_text("param p = 1\nparam reach\npoints towns\n")
    (tmp_path / "many.csv").touch()
    (tmp_path / "more").mkdir()
    script = f'locant() {{ {shlex.quote(sys.executable)} -m locant "$@"; }}; eval "$(locant completion bash)"\n'
    for line in COMPLETIONS:
        script += f"COMP_LINE='{line}' COMP_POINT={len(line)} _python_argcomplete locant; echo ${{COMPREPLY[*]}}\n"
    environment = os.environ | {"PYTHONPATH": str(Path(locant.__file__).parent.parent)}
    said = subprocess.check_output(["bash", "-c", script], cwd=tmp_path, env=environment, text=True, timeout=300)
    assert dict(zip(COMPLETIONS, (sorted(line.split()) for line in said.splitlines()))) == COMPLETIONS
