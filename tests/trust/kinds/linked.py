"""Covering by placed facilities that must stay near each other."""

from functools import partial

from trust.cases import Goal
from trust.references import most_covered_on_a_grid


def write(draw):
    draw.points(draw.pick(4, 6), 3)
    norm, radius, link = draw.norm(), draw.pick(1, 1.5, 2), draw.pick(1, 2, 3)
    count, graph = draw.pick((2, "line"), (2, "complete"), (3, "line"), (3, "star"), (3, "connected"))
    lines = [
        f"distance {norm}",
        f"place {count} F with radius = {radius} * length",
        f"link F as {graph} within {link} * length",
    ]
    goal = Goal("maximize", "sum(t.demand for t in towns if covered(t, F))", draw.weight)
    attained = partial(most_covered_on_a_grid, draw.data["towns"], norm, count, radius, link)
    return draw.case(lines, [goal], attained=attained, is_listable=False)
