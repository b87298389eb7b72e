"""Benders' decomposition and the single-level program, against enumeration."""

import contextlib
import math
from dataclasses import replace

import numpy as np
import pytest
from families.random_threats import POLYHEDRAL, SMOOTH, brute_force, budget_game, cost_of, is_allowed, random_game

from locant.compiler.program import Rows
from locant.compiler.structure.exposure import Threat
from locant.data.norms import BlockNorm, LpNorm
from locant.data.regions import Region
from locant.engines.cuts import solve_program
from locant.families.games.controversial.cuts import controversy_heuristic, solve_by_cuts
from locant.families.games.controversial.duality import solve_by_duality
from locant.families.games.controversial.formulation.duality import duality_program, why_no_duality
from locant.families.games.controversial.master import master
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import forced_open

EXACT = Limits(gap=1e-6)
ROUTES = [solve_by_cuts, solve_by_duality]


def near(value):
    return pytest.approx(value, rel=2e-6, abs=2e-6)


def check_honest(game, result, optimum):
    assert result.bound <= optimum + 1e-8 * (1 + abs(optimum))
    if result.plan is None:
        assert result.value == math.inf
        return
    opened, positions = result.plan.opened, [answer.position for answer in result.plan.answers]
    assert is_allowed(game.rules, opened)
    assert result.is_answer_proved
    assert result.value == pytest.approx(cost_of(game, opened, positions))
    assert result.value == pytest.approx(cost_of(game, opened))
    for threat, position in zip(game.threats, positions, strict=True):
        assert threat.region is None or threat.region.holds(position[:, None])[0]


def seeds(quick, slow):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, quick + slow))]


def check_proved(game, result, optimum):
    check_honest(game, result, optimum)
    assert result.value == near(optimum)
    assert EXACT.settled(result.value, result.bound)


@pytest.mark.parametrize("seed", seeds(12, 36))
def test_cuts_agree_with_brute_force(seed):
    game = random_game(np.random.default_rng(seed), seed % 8, POLYHEDRAL + SMOOTH)
    optimum, limits = brute_force(game), replace(EXACT, solver="scip" if seed % 5 == 0 else "auto")
    with forced_open() if seed % 3 else contextlib.nullcontext():  # so that cores grow, and sites are bundled
        result, program = solve_by_cuts(game, limits)
    check_proved(game, result, optimum)
    assert not program.is_relaxation
    assert solve_program(program, limits).value == near(optimum)
    assert solve_program(master(game, limits), limits).value == near(optimum)

    guess = controversy_heuristic(game, limits)
    check_honest(game, guess, optimum)
    assert (guess.plan is None) == (optimum == math.inf)


def test_bundles_reach_the_bound_of_the_whole_relaxation():
    game, limits = budget_game(np.random.default_rng(0), 3000, LpNorm(2, 2), 50), Limits(gap=1e-7)
    whole = controversy_heuristic(game, limits)
    with forced_open():
        assert controversy_heuristic(game, limits).bound == pytest.approx(whole.bound, rel=1e-6)


@pytest.mark.parametrize("seed", seeds(7, 33))
def test_duality_agrees_with_brute_force(seed):
    kinds = POLYHEDRAL if seed % 6 else SMOOTH
    game = random_game(np.random.default_rng(100 + seed), seed % 7 if kinds is POLYHEDRAL else 4, kinds)
    optimum = brute_force(game)
    result, program = solve_by_duality(game, EXACT)
    check_proved(game, result, optimum)
    assert solve_program(program, EXACT).value == near(optimum)


@pytest.mark.parametrize("seed", seeds(4, 21))
def test_weights_and_distances_of_very_different_sizes(seed):
    rng = np.random.default_rng(200 + seed)
    game = random_game(rng, 5, POLYHEDRAL)
    spread, outlying = 10 ** rng.uniform(-4, 4, 5), np.where(rng.random(5) < 0.2, 1e4, 1.0)
    threats = tuple(replace(t, weight=t.weight * spread, candidates=t.candidates * outlying) for t in game.threats)
    game = replace(game, threats=threats)
    optimum = brute_force(game)
    for route in ROUTES:
        check_proved(game, route(game, EXACT)[0], optimum)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("p", [1, 2, math.inf])
@pytest.mark.parametrize(("unit", "origin"), [(2e4, [[4.4e5], [5.3e6]]), (50.0, [[4.4e5], [5.3e6]]), (1e-6, 0.0)])
def test_units_and_origin_do_not_matter(route, p, unit, origin):
    game = budget_game(np.random.default_rng(3), 5, LpNorm(p, 2), 2)
    (threat,), triangle = game.threats, np.array([[0.0, 0.6, 0.1], [0.0, 0.1, 0.5]])
    optimum = brute_force(replace(game, threats=(replace(threat, region=Region.polygon(triangle.T)),)))
    candidates, standing, corners = (origin + unit * part for part in (threat.candidates, threat.standing, triangle))
    moved = replace(threat, candidates=candidates, standing=standing, region=Region.polygon(corners.T))
    result, _ = route(replace(game, threats=(moved,)), EXACT)
    assert result.value / unit == near(optimum)
    assert EXACT.settled(result.value, result.bound)


@pytest.mark.parametrize("route", ROUTES)
def test_a_plan_that_breaks_the_budget_by_a_hair_is_refused(route):
    game = budget_game(np.random.default_rng(4), 5, LpNorm(1, 2), 2)
    game = replace(
        game, rules=replace(game.rules, rows=Rows.dense("budget", np.full((1, 5), 0.5 + 1e-8), -np.inf, 1.0))
    )
    result, _ = route(game, EXACT)
    check_proved(game, result, brute_force(game))
    assert result.plan.opened.sum() == 1


@pytest.mark.parametrize("norm", [LpNorm(1, 3), BlockNorm(np.eye(3))])
def test_the_follower_may_leave_the_hull_of_the_points(norm):
    game = budget_game(np.random.default_rng(0), 3, norm, 0)
    rules = replace(game.rules, rows=Rows.stack("", []))
    game = replace(game, rules=rules, threats=(Threat(norm, np.eye(3), np.ones(3), np.zeros((3, 0)), np.zeros(0)),))
    assert solve_program(duality_program(game), EXACT).value == near(-3.0)


@pytest.mark.parametrize("p", [1, 2, math.inf])
def test_many_sites_reach_a_knapsack_bound(p):
    game = budget_game(np.random.default_rng(5), 1500, LpNorm(p, 3), 300)
    limits, (threat,) = Limits(gap=1e-5), game.threats
    result, _ = solve_by_cuts(game, limits)
    assert limits.settled(result.value, result.bound)
    # The follower could stay put, and the leader could then do no better than a fractional knapsack.
    z, cost = result.plan.answers[0].position[:, None], game.rules.rows.coefs
    worth = threat.weight * threat.norm.length(z - threat.candidates)
    order = np.argsort(-worth / cost)
    taken = np.clip((game.rules.rows.upper[0] - np.cumsum(cost[order])) / cost[order] + 1, 0, 1)
    most = taken @ worth[order] + threat.norm.length(z - threat.standing) @ threat.standing_weight
    check_honest(game, result, result.value)
    assert most * (1 - 1e-4) <= -result.value <= most


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_cores_agree_with_the_whole_master(seed):
    game = budget_game(np.random.default_rng(seed), 40, LpNorm([1, 2][seed % 2], 2), 2)
    game = replace(game, rules=replace(game.rules, most=4 + 4 * seed))
    with forced_open():
        result, program = solve_by_cuts(game, EXACT)
    check_proved(game, result, solve_program(master(game, EXACT), EXACT).value)
    assert solve_program(program, EXACT).value == near(result.value)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("reports", range(5))
def test_an_interrupt_leaves_an_honest_result(route, reports):
    game = budget_game(np.random.default_rng(6), 8, LpNorm(math.inf, 3), 1)
    heard = []

    def listen(value, bound):
        heard.append(bound)
        if len(heard) >= reports:
            limits.interrupt.set()

    limits = replace(Limits(gap=1e-6), listener=listen, deadline=math.inf if reports else 0.0)
    result, _ = route(game, limits)
    optimum = solve_by_cuts(game, EXACT)[0].value
    assert limits.expired()
    check_honest(game, result, optimum)
    assert max(heard, default=-math.inf) <= optimum + 1e-8


def test_the_separator_passes_no_point_that_it_could_not_check():
    game, limits = budget_game(np.random.default_rng(7), 6, LpNorm(2, 2), 3), Limits()
    program = master(game, limits)
    limits.interrupt.set()
    with pytest.raises(OutOfTime):
        program.separators[0](np.zeros(7))


def test_the_program_names_its_parts_and_its_big_ms():
    game = budget_game(np.random.default_rng(8), 4, LpNorm(3, 2), 2)
    game = replace(game, threats=(*game.threats, replace(game.threats[0], norm=LpNorm(1, 2))))
    program = duality_program(game)
    assert (program.columns[0].start, program.columns[0].size) == (0, 4)
    assert np.flatnonzero(program.integer).tolist() == [0, 1, 2, 3]
    assert [block.start for block in program.columns[1:]] + [len(program.cost)] == [
        block.start + block.size for block in program.columns
    ]
    assert len({block.name for block in program.columns}) == len(program.columns)
    rows = {block.name: block for block in program.rows}
    assert len(rows) == len(program.rows)
    assert len(program.big_ms) == 6
    for big_m in program.big_ms:
        assert np.abs(rows[big_m.rows].coefs[rows[big_m.rows].cols < 4]).max() == big_m.largest


@pytest.mark.parametrize("norm", [LpNorm(1, 20), LpNorm(math.inf, 20), BlockNorm(np.eye(7))])
def test_the_smaller_form_of_the_ball_is_used(norm):
    size = duality_program(budget_game(np.random.default_rng(9), 4, norm, 0)).size()
    assert size["variables"] + size["rows"] < 4 * 12 * norm.dimension


def test_an_irrational_p_has_only_cuts():
    game = budget_game(np.random.default_rng(10), 4, LpNorm(math.pi, 2), 2)
    assert "ratio of whole numbers" in why_no_duality(game)
    with pytest.raises(ValueError, match="ratio of whole numbers"):
        duality_program(game)
    check_proved(game, solve_by_cuts(game, EXACT)[0], brute_force(game))
    assert why_no_duality(budget_game(np.random.default_rng(10), 4, LpNorm(7 / 3, 2), 2)) is None
