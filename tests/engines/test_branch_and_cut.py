import itertools

import numpy as np
import pytest
from engines.towns import MODELS, problem

from locant.backends.scaling import Scaling
from locant.compiler.program import Program, Rows
from locant.engines.branch_and_cut import BranchAndCut
from locant.runtime.limits import Limits


def hidden_rows(seed, unit):
    """Whole x, and t above planes that only the separator knows. Also the least cost, by listing."""
    rng = np.random.default_rng(seed)
    planes, heights = rng.normal(size=(25, 6)) * unit, rng.normal(size=25) * unit
    weight, cost, upper = rng.integers(1, 9, 6), rng.normal(size=6) * unit, rng.integers(1, 4, 6)
    need = int(rng.integers(5, 50))
    matrix = np.column_stack([planes, -np.ones(25)])
    reach = 100 * unit
    program = Program(
        np.append(cost, 1.0),
        np.append(np.zeros(6), -reach),
        np.append(upper, reach),
        np.arange(7) < 6,
        [Rows.dense("weight", np.append(weight, 0.0)[None], need, need + 1)],
        separators=[
            lambda x: Rows.dense("planes", matrix, -np.inf, -heights).take((matrix @ x + heights).argmax()[None])
        ],
    )
    points = np.array(list(itertools.product(*(range(most + 1) for most in upper))))
    points = points[np.abs(points @ weight - need - 0.5) < 1]
    return program, (points @ cost + (points @ planes.T + heights).max(axis=1)).min(initial=np.inf)


@pytest.mark.parametrize("gap", [0.0, 0.3])
def test_its_bound_holds_and_its_point_is_within_the_gap(gap):
    for seed in range(30):
        program, least = hidden_rows(seed, unit=10.0 ** (6 * (seed % 3 - 1)))
        solved = BranchAndCut(program, Scaling(program), Limits(gap=gap)).run(None)
        if least == np.inf:
            assert solved.x is None and solved.bound == np.inf
            continue
        slack = 1e-6 * abs(least)
        assert solved.bound - slack <= least <= solved.value + slack
        assert solved.value - solved.bound <= gap * abs(solved.value) + slack


@pytest.mark.parametrize("name", ["worst_loss", "huff"])
def test_a_closed_program_has_all_the_rows_of_its_proof(name, tmp_path):
    import highspy

    bound = problem(MODELS[name], count=10)
    size = bound.write(tmp_path / "closed.lp", method="cuts", close=True)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(tmp_path / "closed.lp"))
    highs.run()
    assert not size["relaxation"]
    assert highs.getObjectiveValue() == pytest.approx(bound.solve(method="enumerate").objective, rel=2e-4)
