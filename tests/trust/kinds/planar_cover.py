"""Covering by placed facilities, alone or beside chosen ones."""

from functools import partial

from trust.cases import SIDE, Goal
from trust.references import most_covered_on_a_grid


def write(draw):
    draw.points(draw.pick(4, 6, 8), 3)
    norm, count, radius = draw.norm(), draw.pick(1, 2, 2, 3), draw.pick(1, 1.5, 2, 2.5)
    reach = f"with radius = {radius} * length"
    placed = f"place {count} F {reach}"
    attained = partial(most_covered_on_a_grid, draw.data["towns"], norm, count, radius)

    def reached(facilities):
        return Goal("maximize", f"sum(t.demand for t in towns if covered(t, {facilities}))", draw.weight)

    lines, goal, attained = draw.pick(
        *[([placed], reached("F"), attained)] * 3,
        ([f"{placed}, {draw.box(SIDE)}"], reached("F"), attained),
        ([placed, f"choose 1 G from sites{draw.radius()}"], reached("F + G"), attained),
        (
            [f"place at most 3 F with radius = {radius + 1} * length", "require covered(t, F) for t in towns"],
            Goal("minimize", "money * count(F)", draw.money),
            None,
        ),
    )
    return draw.case([f"distance {norm}", *lines], [goal], attained=attained, is_listable=False)
