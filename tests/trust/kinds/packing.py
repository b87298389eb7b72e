"""Whole clients in capacities that only just hold them, at least cost or with the shortest longest trip."""

from trust.cases import OPENING, Goal
from trust.kinds.allocation import LOAD


def write(draw):
    towns, sites = draw.pick((5, 3), (9, 4), (12, 5))
    draw.points(towns, sites, uneven=0)
    if towns == 5:
        draw.prohibit(0.3, draw.data["fare"])
    count, pairs = draw.pick(2, 3), "a[t, s] for t in towns for s in F"
    goal = draw.pick(
        Goal("minimize", f"sum(t.demand * fare[t, s] * {pairs}) + {OPENING}", draw.money),
        Goal("minimize", f"sum(dist(t, s) * {pairs})", draw.length),
        Goal("minimize", f"max(dist(t, s) * {pairs})", draw.length),
        Goal(
            "minimize", "max(t.demand * sum(dist(t, s) * a[t, s] for s in F) for t in towns)", draw.weight * draw.length
        ),
    )
    lines = [
        f"distance {draw.norm()}",
        LOAD,
        f"choose {draw.pick('', 'at most ')}{count} F from sites",
        "assign towns to F as a",
        f"require load(s) <= {draw.pick(1.0, 1.03, 1.2)} * sum(t.demand for t in towns) / {count} for s in F",
        *draw.side_rows(probability=0.3),
    ]
    return draw.case(lines, [goal], is_listable=towns == 5)
