"""The shared descent and no-good loop, against enumeration."""

import contextlib
import itertools
import math

import numpy as np
import pytest

from locant.compiler.builder import ProgramBuilder
from locant.compiler.program import Rows
from locant.compiler.structure.rules import SiteRules
from locant.engines.local_search import descend
from locant.engines.no_good import solve_exactly
from locant.engines.rulebook import Rulebook, obeys
from locant.runtime.limits import Limits, OutOfTime
from locant.runtime.thresholds import forced_open

SITES = 7
PLANS = np.array(list(itertools.product([False, True], repeat=SITES)))


def rules_with(rows, fewest=0, most=SITES):
    return SiteRules(np.zeros(SITES, dtype=bool), np.ones(SITES, dtype=bool), fewest, most, rows)


def quadratic_gains(matrix):
    def gains(plan, leaving, entering):
        flip = np.eye(SITES + 1, SITES)
        after = plan - flip[leaving, None] + flip[entering]
        return plan @ matrix @ plan - ((after @ matrix) * after).sum(axis=2)

    return gains


@pytest.mark.parametrize("batch", [1, 3, math.inf])
@pytest.mark.parametrize("mode", [contextlib.nullcontext, forced_open])
def test_no_legal_move_improves_the_result(batch, mode):
    for seed in range(15):
        rng, unit = np.random.default_rng(seed), 10.0 ** (seed % 3 * 12 - 12)
        rows = Rows.dense("", rng.integers(-1, 4, (3, SITES)) * unit, -unit, rng.integers(3, 8, 3) * unit)
        rules, matrix = rules_with(rows, seed % 2, 4), rng.integers(-9, 9, (SITES, SITES))
        legal = PLANS[[obeys(rules, plan) for plan in PLANS]]
        with mode():
            plan = descend(Rulebook(rules), legal[-1], quadratic_gains(matrix), Limits(), batch)
        assert obeys(rules, plan)
        near = legal[((legal & ~plan).sum(axis=1) <= 1) & ((plan & ~legal).sum(axis=1) <= 1)]
        assert plan @ matrix @ plan == ((near @ matrix) * near).sum(axis=1).min()


@pytest.mark.parametrize("start", [PLANS[0], PLANS[-1]])
def test_a_start_that_breaks_the_rules_is_repaired(start):
    rules = rules_with(Rows.dense("budget", np.arange(1.0, 8.0)[None], -np.inf, 6.0), fewest=3)
    plan = descend(Rulebook(rules), start, quadratic_gains(-np.diag(np.arange(SITES))), Limits())
    assert np.flatnonzero(plan).tolist() == [0, 1, 2]


def test_the_start_comes_back_if_no_plan_is_legal():
    rules = rules_with(Rows.dense("odd", np.full((1, SITES), 2.0), 3.0, 3.0))
    assert not descend(Rulebook(rules), PLANS[0], quadratic_gains(np.eye(SITES)), Limits()).any()


def test_unsound_choices_are_cut_off_one_at_a_time():
    builder = ProgramBuilder()
    builder.charge(builder.sites("chosen", rules_with(Rows.stack("", []), 1, 1)), np.arange(1.0, 8.0))
    program = builder.program()
    assert solve_exactly(program, SITES, lambda choice: not choice[:3].any(), Limits()).argmax() == 3
    assert solve_exactly(program, SITES, lambda choice: False, Limits()) is None
    with pytest.raises(OutOfTime):
        solve_exactly(program, SITES, lambda choice: False, Limits(deadline=0.0))
