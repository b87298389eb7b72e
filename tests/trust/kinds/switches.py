"""A big-M in the model's own text, which switches a row off. The judge is the same model with a condition."""

from trust.cases import Goal


def write(draw):
    draw.points(draw.pick(4, 6), 5, uneven=0)
    length, weight, money = draw.length, draw.weight, draw.money
    limits = draw.pick(" with min = 0", " with min = 0", " with min = 0, max = M")
    sense, unit, lines, written, reworded = draw.pick(
        (
            "minimize",
            length,
            [f"var v{limits}", "require v >= dist(t, F) - M * covered(t, F) for t in towns"],
            "v",
            "max(dist(t, F) * (not covered(t, F)) for t in towns)",
        ),
        (
            "minimize",
            length,
            [f"var v{limits}", "require v >= dist(t, s) - M * (1 - (s in F)) for t in towns for s in sites"],
            "v",
            "max(dist(t, s) for t in towns for s in F)",
        ),
        (
            "maximize",
            length,
            [
                f"var v{draw.pick('', limits)}",
                "require v <= dist(a, b) + M * (2 - (a in F) - (b in F)) for a in sites for b in sites if a != b",
            ],
            "v",
            "min(dist(a, b) for a in F for b in F if a != b)",
        ),
        (
            "maximize",
            weight,
            [
                f"var v[towns]{limits}",
                "require v[t] <= t.demand for t in towns",
                "require v[t] <= M * count(s for s in F if covered(t, s)) for t in towns",
            ],
            "sum(v[t] for t in towns)",
            "sum(t.demand for t in towns if covered(t, F))",
        ),
        (
            "minimize",
            money,
            [
                f"var v[sites]{limits}",
                "var idle[sites] with min = 0, max = 1, integer = true",
                "require v[s] + M * idle[s] >= s.cost for s in sites",
                "require idle[s] == 0 for s in F",
            ],
            "sum(v[s] for s in sites)",
            "sum(s.cost for s in F)",
        ),
        (
            "minimize",
            weight,
            [
                "var missed[towns] with min = 0, max = 1, integer = true",
                "require dist(t, F) * weight / length <= 2.5 * weight + M * missed[t] for t in towns",
            ],
            "sum(t.demand * missed[t] for t in towns)",
            "sum(t.demand for t in towns if dist(t, F) > 2.5 * length)",
        ),
    )
    common = [f"distance {draw.norm()}", f"choose {draw.pick(2, 3)} F from sites{draw.radius()}", *draw.side_rows()]
    then = draw.then(0.15)
    plain = draw.case(common, [Goal(sense, reworded, unit), *then])
    lines = [f"param M = {draw.ample(20 * unit)}", *common, *lines]
    return draw.case(lines, [Goal(sense, written, unit), *then], reworded=plain)
