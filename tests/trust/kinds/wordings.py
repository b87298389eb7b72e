"""A classic model in the words of a textbook's program, with side rows. The judge is its plainest wording."""

from trust.cases import OPENING, TRAVEL, Goal

_CHOSEN = [
    "var open[sites] with min = 0, max = 1, integer = true",
    "let F = [s for s in sites if open[s] == 1]",
]


def write(draw):
    draw.points(draw.pick(4, 6), 5)
    relation, size = draw.pick("==", "==", "<=", ">="), draw.pick(1, 2, 2, 3)
    is_a_var, radius = draw.chance(0.6), draw.pick("2 * length", "3 * length", "sqrt(13) * length")
    plain = [f"choose {({'==': '', '<=': 'at most ', '>=': 'at least '})[relation]}{size} F from sites"]
    worded = [*_CHOSEN, f"require sum(open[s] for s in sites) {relation} {size}"] if is_a_var else plain
    is_open = "open[s]" if is_a_var else "(s in F)"
    lines, goal, plain_value = draw.pick(_served, _served, _covered)(draw, is_open, radius)
    common = [f"distance {draw.norm()}", *draw.side_rows()]
    common += draw.maybe(0.15, "require dist(t, F) <= 5 * length for t in towns")
    sign = "+" if goal.sense == "minimize" else "-"
    opening = f" {sign} {goal.unit / draw.money!r} * {OPENING}" if relation == ">=" or draw.chance(0.3) else ""
    then = draw.then()
    judge = draw.case(common + plain, [goal._replace(value=plain_value + opening), *then])
    goals = [goal._replace(value=goal.value + opening), *then]
    return draw.case(common + worded + lines, goals, reworded=judge, is_listable=False)


def _served(draw, is_open, _radius):
    rate, unit = draw.pick(("dist(t, s)", draw.weight * draw.length), ("fare[t, s]", draw.money))
    shares = [
        f"var x[towns, sites] with min = 0{draw.pick('', ', max = 1', ', integer = true')}",
        f"require sum(x[t, s] for s in sites) {draw.pick('==', '==', '>=')} 1 for t in towns",
        draw.pick(
            f"require x[t, s] <= {is_open} for t in towns for s in sites",
            f"require x[t, s] - {is_open} <= 0 for s in sites for t in towns",
            f"require sum(x[t, s] for t in towns) <= count(towns) * {is_open} for s in sites",
        ),
    ]
    assigned = [f"assign towns to F as x{draw.pick('', ' with split = true')}"]
    flows = [
        "var x[towns, sites] with min = 0",
        "require sum(x[t, s] for s in sites) == t.demand for t in towns",
        draw.pick(
            f"require x[t, s] <= t.demand * {is_open} for t in towns for s in sites",
            f"require sum(x[t, s] for t in towns) <= sum(towns.demand) * {is_open} for s in sites",
        ),
    ]
    lines, among = draw.pick((shares, "sites"), (flows, "sites"), (assigned, "F"))
    share = "x[t, s] / t.demand" if lines is flows else "x[t, s]"
    paid, least = f"sum({rate} * {share} for s in {among})", f"t.demand * min({rate} for s in F)"
    if draw.chance(0.3):
        lines += ["var z with min = 0", f"require z >= t.demand * {paid} for t in towns"]
        return lines, Goal("minimize", "z", unit), f"max({least} for t in towns)"
    value = draw.pick(
        f"sum(t.demand * {paid} for t in towns)",
        f"sum({share} * {rate} * t.demand for s in {among} for t in towns)",
    )
    return lines, Goal("minimize", value, unit), TRAVEL if "dist" in rate else f"sum({least} for t in towns)"


def _covered(draw, is_open, radius):
    near = draw.pick(f"dist(t, s) <= {radius}", f"not {radius} < dist(s, t)")
    count = draw.pick(
        f"sum({is_open} for s in sites if {near})",
        f"sum({is_open} * ({near}) for s in sites)",
        f"count(s for s in F if {near})",
    )
    whole, times = draw.pick(("", 1), (", integer = true", 1), (", integer = true", 2))
    row, share = draw.pick(
        (f"{times} * y[t] <= {count}", "y[t]"), (f"{count} + {times} * y[t] >= {times}", "(1 - y[t])")
    )
    lines = [f"var y[towns] with min = 0, max = 1{whole}", f"require {row} for t in towns"]
    plain = f"sum(t.demand * covered(t, F, within = {radius}, times = {times}) for t in towns)"
    return lines, Goal("maximize", f"sum(t.demand * {share} for t in towns)", draw.weight), plain
