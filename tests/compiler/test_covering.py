"""Placed, linked and uncertain covering: known answers, and clear errors."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import locant

MODELS = Path(__file__).parent.parent / "models"
EXAMPLES = Path(__file__).parent.parent.parent / "locant" / "stdlib" / "models"
FIFTEEN = [
    (0.34, 0.59), (0.13, 0.90), (0.67, 0.53), (0.41, 0.03), (0.36, 0.20), (0.09, 0.10), (0.29, 1.0), (0.68, 0.56),
    (0.08, 0.50), (0.86, 0.71), (0.66, 0.63), (0.87, 0.05), (0.22, 0.44), (0.22, 0.11), (0.11, 0.53),
]  # fmt: skip


def towns(points):
    x, y = np.array(points, dtype=float).T
    return {"x": x, "y": y, "demand": np.ones(len(x))}


def linked(points, **settings):
    return locant.load(MODELS / "linked_cover.loc").bind(towns=towns(points), **settings)


def solved(text, points=((0, 0), (2, 0), (9, 9)), **options):
    return locant.parse("points towns\n" + text).bind(towns=towns(points)).solve(**options)


@pytest.mark.slow
def test_example_1_of_the_thesis():
    """Gázquez (2022), chapter 3. It gives pictures and no values, so two methods must agree."""
    covered = {}
    for shape in ("complete", "ring_star", "star", "cycle", "line", "connected", "matching"):
        problem = linked(FIFTEEN, p=6, reach=0.1, range=0.3, shape=shape)
        covered[shape] = (solution := problem.solve()).objective
        assert (solution.status, solution.method) == ("optimal", "search")
        if shape in ("complete", "star", "matching"):
            assert problem.solve(method="cuts").objective == covered[shape]
    free = locant.load(MODELS / "planar_cover.loc").bind(towns=towns(FIFTEEN), p=6, reach=0.1).solve().objective
    assert covered["complete"] <= covered["ring_star"] <= covered["star"] <= covered["connected"] <= free
    assert covered["complete"] < covered["cycle"] <= covered["line"] <= min(covered["matching"], covered["connected"])


@pytest.mark.parametrize("method", ["auto", "compact", "cuts"])
def test_example_2_of_the_thesis_needs_a_point_that_is_no_candidate(method):
    problem = linked([(0, 0), (1, 0), (3.25, 0), (5, 0), (6, 0)], p=3, reach=0.5, range=2.5, shape="line")
    solution = problem.solve(method=method)
    assert (solution.status, solution.objective) == ("optimal", 5)
    assert np.array(sorted(solution.decisions["sensors"])) == pytest.approx(
        np.array([[0.5, 0], [3, 0], [5.5, 0]]), abs=5e-3
    )
    assert "candidates" not in problem.explain()["methods"]


@pytest.mark.parametrize("method", ["candidates", "compact", "cuts"])
def test_a_facility_sits_deep_inside_its_region(method):
    solution = solved("place 1 F with radius = 3\nmaximize sum(covered(t, F) for t in towns)", method=method)
    assert solution.decisions["F"][0] == pytest.approx([1, 0], abs=1e-3)


@pytest.mark.parametrize("method", ["candidates", "compact", "cuts"])
def test_the_fewest_that_cover_everything(method):
    solution = solved(
        "place at most 3 F with radius = 1\nrequire covered(t, F) for t in towns\nminimize count(F)", method=method
    )
    assert (solution.objective, len(solution.decisions["F"])) == (2, 2)


@pytest.mark.parametrize("method", ["candidates", "compact", "cuts"])
@pytest.mark.parametrize(("excess", "most"), [(0, 2), (5e-7, 2), (1.2e-6, 1), (1e-5, 1)])
def test_balls_that_only_just_meet_or_miss(method, excess, most):
    """The far point makes the big-M large enough for the solver's tolerance to hide the gap."""
    points = [(0, 0), (2e-2 * (1 + excess), 0), (50, 50)]
    solution = solved("place 1 F with radius = 0.01\nmaximize sum(covered(t, F) for t in towns)", points, method=method)
    assert (solution.status, solution.objective) == ("optimal", most)


def test_auto_changes_route_when_there_are_too_many_candidates(monkeypatch):
    from locant.compiler.templates.candidates import TooManyCandidates
    from locant.families.planar_cover import offers

    def too_many(*arguments):
        raise TooManyCandidates("there would be too many")

    monkeypatch.setattr(offers, "dominating_points", too_many)
    text = "place 1 F with radius = 1\nmaximize sum(covered(t, F) for t in towns)"
    assert (solved(text).method, solved(text).objective) == ("cuts", 2)
    with pytest.raises(locant.NotSupported, match="too many"):
        solved(text, method="candidates")


def test_a_block_norm_can_push_a_facility_away_inside_a_region():
    solution = solved("distance manhattan\nplace 1 F with region = box(0, 9)\nmaximize min(dist(t, F) for t in towns)")
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(9))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("place 3 F with radius = 1\nlink F as matching within 1\nminimize 0", "a matching needs an even number"),
        ("place 1 F with radius = -1\nminimize 0", "radius of `F` must be 0 or more"),
        ("choose 2 F from towns\nlink F as line within 1\nminimize 0", "chosen facilities have no order"),
        ("place 1 F\nmaximize sum(dist(t, F) for t in towns)", r"(?s)going to infinity.*region"),
        ("place 1 F\nminimize ordered([dist(t, F) for t in towns], [1, 2])", "3 values but 2 weights"),
        ("place at most 2 F\nminimize ordered([dist(t, s) for t in towns for s in F], [1, 2, 3])", "but 3 weights"),
    ],
)
def test_errors_name_the_cause(text, cause):
    with pytest.raises(locant.ModelError, match=cause):
        solved(text)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("goal", ["worst_loss", "worst_regret", "reliable_regret", "tail_regret"])
def test_each_recourse_is_reported_at_its_best(goal):
    model = locant.load(EXAMPLES / "uncertain_cover.loc")
    solution = model.bind(goal=goal).solve()
    ideal = model.bind(goal="expected_loss").solve(fix={"masts": solution.decisions["masts"]})
    assert solution.status == "optimal"
    assert solution.reports == ideal.reports


def test_each_best_is_solved_once(monkeypatch):
    from locant.evaluator.task import Task

    asked, best = [], Task.best
    monkeypatch.setattr(Task, "best", lambda *arguments: asked.append(arguments) or best(*arguments))
    text = (EXAMPLES / "uncertain_cover.loc").read_text() + "report most = [best(reached(g)) for g in futures]"
    locant.parse(text, folder=EXAMPLES).bind().solve()
    assert len(asked) == 3


def test_recourse_under_a_distance_objective():
    points = np.random.default_rng(0).random((6, 2))
    text = """points towns
    scenarios futures
    choose 1 first from towns
    each f in futures {
        choose f.extra later from towns
    }
    minimize max(regret(-sum(dist(t, first + later[f]) for t in towns)) for f in futures)"""
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    cost = np.array(
        [
            [min(apart[:, [j, *rest]].min(axis=1).sum() for rest in combinations(range(6), k)) for k in (0, 2)]
            for j in range(6)
        ]
    )
    solution = locant.parse(text).bind(towns=towns(points), futures={"extra": [0, 2]}).solve(gap=1e-7)
    assert solution.objective == pytest.approx((cost - cost.min(axis=0)).max(axis=1).min())


def test_a_required_cover_tightens_the_backup():
    text = """points towns
    choose 2 F from towns with radius = 1
    require covered(t, F) for t in towns
    maximize count(t for t in towns if covered(t, F, times = 2))"""
    problem = locant.parse(text).bind(towns={"x": np.arange(6), "y": np.zeros(6)})
    program = problem.to_linopy(method="compact").to_highspy()
    program.setOptionValue("solve_relaxation", True)
    program.run()
    assert program.getObjectiveValue() == pytest.approx(0, abs=1e-9)
