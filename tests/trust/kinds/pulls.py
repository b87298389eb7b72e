"""Curved functions of the open sites' pull, on their convex side, on the other, or on both at once."""

from trust.cases import Goal

_FUNCTIONS = ("x / (x + 0.7)", "sqrt(x)", "log(x + 0.1)", "log(x)", "1 - exp(-x)", "1 - 0.6 ^ x", "(x + 0.2) ^ 1.5")


def write(draw):
    is_set = draw.chance(0.6)
    draw.points(draw.pick(4, 7), draw.pick(6, 7) if is_set else 4)
    if is_set:
        lines = [f"choose {draw.pick('2', 'at most 3', '')} F from sites", *draw.side_rows()]
        size = draw.pick("(s in F)", "(s in F)", "((s in F) if s.appeal > 1 else (s not in F))")
    else:
        lines, size = ["var size[sites] with integer = true, min = 0, max = 2"], "size[s]"
        lines += draw.maybe(0.7, "require sum(s.cost * size[s] for s in sites) <= 31 * money")
    pull = draw.pick("s.appeal / (1 + dist(t, s) / length) ^ 2", "17 * s.appeal * (dist(t, s) <= 5 * length) / 40")
    lines += [f"def pull(t) = sum({pull} * {size} for s in sites)", f"def f(x) = {draw.pick(*_FUNCTIONS)}"]
    won, lost = (f"sum(t.demand * {factor} * f(pull(t)) for t in towns)" for factor in ("1", "dist(t, old) / length"))
    each = "sum(t.demand * f(pull(t)) for t in towns if dist(t, s) <= 4 * length)"
    lines += draw.maybe(
        0.7,
        f"require {lost} <= {draw.pick(0.913, 1.713, 2.513)} * sum(towns.demand)",
        f"require {each} <= 0.313 * sum(towns.demand) for s in sites",
        f"require {each} <= 0.413 * sum(towns.demand) for s in sites if {size} > 0",
    )
    value = draw.pick(won, won, f"{won} - 0.2 * weight / money * sum(s.cost * {size} for s in sites)")
    return draw.case(lines, [Goal(draw.pick("maximize", "maximize", "minimize"), value, draw.weight)])
