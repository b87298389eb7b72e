"""`choose` with `assign` and capacities: whole or split, optional or not."""

from trust.cases import OPENING, Goal

LOAD = "def load(s) = sum(t.demand * a[t, s] for t in towns)"


def write(draw):
    towns, sites = draw.pick((4, 3), (5, 3), (8, 5))
    draw.points(towns, sites, uneven=0)
    length, weight, money = draw.length, draw.weight, draw.money
    is_split = draw.chance(0.3)
    if towns < 8 and not is_split:
        draw.prohibit(0.3, draw.data["sites"]["cost"], draw.data["fare"])
    pairs = "a[t, s] for t in towns for s in F"
    size, reach, options, goal = draw.pick(
        (draw.pick(2, 3), "", [], Goal("minimize", f"sum(t.demand * dist(t, s) * {pairs})", weight * length)),
        ("", "", [], Goal("minimize", f"sum(t.demand * fare[t, s] * {pairs}) + {OPENING}", money)),
        (2, draw.radius(), ["optional = true"], Goal("maximize", "sum(load(s) for s in F)", weight)),
        ("", " with radius = 6 * length", [], Goal("minimize", OPENING, money)),
    )
    options = [*options, "split = true"] if is_split else options + draw.maybe(0.1, "nearest = true")
    lines = [
        f"distance {draw.norm()}",
        LOAD,
        f"choose {size} F from sites{reach}",
        f"assign towns to F as a{' with ' * bool(options)}{', '.join(options)}",
        "require load(s) <= s.capacity for s in F",
        *draw.maybe(0.2, "require load(s) >= 6 * weight for s in F"),
        *draw.side_rows(probability=0.2),
    ]
    return draw.case(lines, [goal, *draw.then(0.15)], is_listable=towns < 8)
