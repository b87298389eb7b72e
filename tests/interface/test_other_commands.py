"""`locant compile`, `check` and `explain`."""

from pathlib import Path

import linopy
import pyscipopt
import pytest

import locant
from locant.solve.solver import Solver

EXAMPLES = Path(__file__).parents[2] / "locant" / "stdlib" / "models"


def optimum_of(file):
    if file.endswith(".nc"):
        model = linopy.read_netcdf(file)
        assert model.solve("highs", output_flag=False) == ("ok", "optimal")
        return model.objective.value
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(file)
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal()


@pytest.mark.quick_cases(4)
@pytest.mark.parametrize("file", ["model.lp", "model.mps", "model.nc"])
@pytest.mark.parametrize(
    ("arguments", "optimum"),
    [("median.loc", 11), ("kinds.loc", 37.5), ("median.loc --method cuts --close", 11), ("game.loc --close", 13)],
)
def test_a_written_program_has_the_models_optimum(cli, file, arguments, optimum):
    run = cli("compile", *arguments.split(), "-o", file)
    is_negated = file == "model.mps" and "maximize" in Path(arguments.split()[0]).read_text().partition("follower")[0]
    assert run.status == 0 and ("minus the model's" in run.err if is_negated else run.err == "")
    assert run.out.startswith(f"{file}: ")
    assert b"relaxation" not in Path(file).read_bytes()
    assert optimum_of(file) == pytest.approx(-optimum if is_negated else optimum)


@pytest.mark.parametrize("method", ["search", "cuts", "enumerate"])
def test_any_exact_method_can_close_a_game(cli, method):
    assert cli("compile", "game.loc", "--close", "--method", method, "-o", "model.lp").status == 0
    assert optimum_of("model.lp") == pytest.approx(13)


@pytest.mark.parametrize("file", ["model.lp", "model.mps", "model.nc"])
def test_a_relaxation_says_so_in_the_file_and_on_the_terminal(cli, file):
    run = cli("compile", "game.loc", "-o", file, "--json")
    assert (run.status, run.json["program"]["relaxation"]) == (0, True)
    assert "only a relaxation" in run.err
    assert "--close" in run.err
    assert b"only a relaxation" in Path(file).read_bytes()
    assert optimum_of(file) * (-1 if run.json["program"].get("negated") else 1) >= 13


def test_compile_says_what_a_reader_of_the_file_must_know(cli):
    assert "the first objective" in cli("compile", EXAMPLES / "set_cover.loc", "-o", "model.lp").err
    assert "SOS1" in cli("compile", EXAMPLES / "investor.loc", "-o", "model.lp").out
    conic = EXAMPLES / "controversial.loc", "--set", "norm=euclidean", "--method", "duality"
    assert "polyhedra" in cli("compile", *conic, "-o", "model.nc").err


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("median.loc", 2, "-o"),
        ("median.loc -o model.txt", 2, "`.lp`, `.mps` or `.nc`"),
        ("median.loc -o absent/model.lp", 2, "there is no folder"),
        ("median.loc -o model.lp --method search", 2, "builds no program"),
    ],
)
def test_compile_refuses(cli, arguments, status, words):
    run = cli("compile", *arguments.split())
    assert (run.status, run.out, list(Path().glob("model.*"))) == (status, "", [])
    assert words in run.err


def test_ctrl_c_leaves_no_half_closed_file(cli, monkeypatch, ctrl_c):
    solve = Solver.solve
    monkeypatch.setattr(Solver, "solve", lambda *given: ctrl_c() or solve(*given))
    run = cli("compile", "game.loc", "--close", "-o", "model.lp")
    assert (run.status, Path("model.lp").exists()) == (130, False)


def test_check_passes_a_sound_model(cli):
    assert cli("check", "median.loc") == (0, "median.loc: no errors\n", "")
    assert cli("check", "median.loc", "--json").json == {"format": 1, "status": "ok", "diagnostics": []}


def test_check_reports_every_fault_with_its_place(cli):
    Path("bad.loc").write_text('points towns from "towns.csv"\nchoose 2 F from twons\nminimize cuont(F)\n')
    run = cli("check", "bad.loc", "--json")
    places = [(d["file"], d["line"], d["column"]) for d in run.json["diagnostics"]]
    assert (run.status, places) == (1, [("bad.loc", 2, 17), ("bad.loc", 3, 10)])
    assert "^^^^^" in run.err


def test_check_reads_the_data(cli):
    Path("holes.csv").write_text("x,y,demand\n0,0,1\n1,1,\n")
    (fault,) = cli("check", "median.loc", "--data", "towns=holes.csv", "--json").json["diagnostics"]
    assert (fault["file"], fault["line"], fault["column"]) == ("holes.csv", 3, 3)


def test_check_notes_missing_data_where_solve_refuses(cli):
    Path("bare.loc").write_text("param p\npoints towns\nchoose p F from towns\nminimize count(F)\n")
    checked, solved = cli("check", "bare.loc"), cli("solve", "bare.loc")
    assert (checked.status, checked.err.count("not checked"), solved.status) == (0, 2, 1)
    assert "--set p=" in solved.err
    assert "--data towns=" in solved.err


@pytest.mark.quick_cases(2)
@pytest.mark.parametrize("model", ["median.loc", "game.loc", "kinds.loc", "weber.loc", "copies.loc"])
def test_every_method_that_explain_lists_works(cli, model):
    found, best = cli("explain", model, "--json").json, cli("solve", model, "--json").json
    assert found["method"] == best["method"]
    assert found["method"] in found["methods"]
    for method in found["methods"]:
        result = cli("solve", model, "--method", method, "--json").json
        assert result.get("verified"), (method, result)
        assert method == "heuristic" or result["objective"] == pytest.approx(best["objective"], rel=1e-4)
        assert cli("explain", model, "--method", method, "--json").json["method"] == method


def test_explain_shows_structure_method_size_and_big_ms(cli):
    text = cli("explain", EXAMPLES / "investor.loc").out
    for words in ("Structure: a general leader-follower game", "8 values, by investor", "Method: duality", "nonzeros"):
        assert words in text
    origins = [m["origin"] for m in cli("explain", EXAMPLES / "investor.loc", "--json").json["big_m"]]
    assert any("output[s] == 0" in origin for origin in origins)
    assert text.count("big-M") == len(origins)


def test_help_and_version(cli):
    assert cli("--version") == (0, f"locant {locant.__version__}\n", "")
    assert all(command in cli("-h").out for command in ("solve", "compile", "check", "explain"))
    assert (cli().status, cli("slove").status, cli("solve", "--help").status) == (2, 2, 0)
