"""Huff shares, to maximize or to reach at least cost."""

from trust.cases import OPENING, Goal


def write(draw):
    draw.points(draw.pick(4, 7), draw.pick(5, 8))
    pull = draw.pick(
        "s.appeal * power_decay(dist(t, s), length)",
        "s.capacity / (length ^ 2 + dist(t, s) ^ 2)",
        "s.cost * exponential_decay(dist(t, s), 2 * length)",
    )
    share = "sum(t.demand * huff_share(t, F, old, pull) for t in towns)"
    most = Goal("maximize", share, draw.weight)
    size, rows, goal = draw.pick(
        *[(draw.pick(2, 3), [], most)] * 2,
        ("", [f"require {OPENING} <= 25 * money"], most),
        ("", [f"require {share} >= 0.617 * sum(towns.demand)"], Goal("minimize", OPENING, draw.money)),
    )
    lines = [f"def pull(t, s) = {pull}", f"choose {size} F from sites - old", *rows, *draw.side_rows()]
    return draw.case(lines, [goal])
