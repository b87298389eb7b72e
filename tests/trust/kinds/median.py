"""Medians and plant location, perhaps with prohibitive costs or demands."""

from trust.cases import OPENING, TRAVEL, Goal


def write(draw):
    draw.points(draw.pick(5, 8, 14), draw.pick(5, 7, 10))
    length, weight, money = draw.length, draw.weight, draw.money
    draw.prohibit(0.35, *[draw.data["sites"]["cost"]] * 2, draw.data["towns"]["demand"], draw.data["fare"])
    rate = "money / (weight * length)"
    earned = "sum(t.demand * max(0, 5 * length - dist(t, F)) for t in towns)"
    counted = draw.pick("2", "3", "4", "at most 3")
    free = draw.pick("", "at least 1", "at least 4", "at least count(sites) - 2", "at most 3")
    size, goal = draw.pick(
        (counted, Goal("minimize", TRAVEL, weight * length)),
        (counted, Goal("minimize", "sum(t.demand * dist(t, F + old) ^ 2 for t in towns)", weight * length**2)),
        (counted, Goal("minimize", "sum(min(dist(t, F), 3 * length) for t in towns)", length)),
        (free, Goal("minimize", f"{rate} * {TRAVEL} + {OPENING}", money)),
        (free, Goal("maximize", f"{rate} * {earned} - {OPENING}", money)),
        (free, Goal("minimize", f"sum(t.demand * min(fare[t, s] for s in F) for t in towns) + {OPENING}", money)),
    )
    lines = [f"distance {draw.norm()}", f"choose {size} F from sites", *draw.side_rows()]
    lines += draw.maybe(0.15, "require dist(t, F) <= 5 * length for t in towns")
    return draw.case(lines, [goal, *draw.then()])
