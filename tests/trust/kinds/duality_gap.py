"""Medians and covers on a random table, not a metric. Their relaxations leave gaps, so the searches must branch."""

from trust.cases import OPENING, Goal


def write(draw):
    draw.points(draw.pick(20, 30), draw.pick(9, 11), uneven=0)
    fares = "sum(t.demand * dist(t, F) for t in towns)"
    missed = "sum(t.demand for t in towns if dist(t, F) > 2 * money / weight)"
    count = draw.pick(2, 3, 4)
    size, goal = draw.pick(
        (count, Goal("minimize", fares, draw.money)),
        ("at most 5", Goal("minimize", f"{fares} + 5 * {OPENING}", draw.money)),
        (count, Goal("minimize", missed, draw.weight)),
        (count, Goal("minimize", "max(t.demand * dist(t, F) for t in towns)", draw.money)),
    )
    lines = ["distance fare", f"choose {size} F from sites", *draw.side_rows(probability=0.2)]
    return draw.case(lines, [goal], methods=("search", "heuristic"))
