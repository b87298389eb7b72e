"""Functions of how many sites or vehicles are in reach, sought or shunned, with sites that keep apart."""

from trust.cases import OPENING, Goal

_FUNCTIONS = (
    "1 - 0.35 ^ n",
    "sqrt(n)",
    "log(1 + n)",
    "n / (n + 1)",
    "min(n, 2)",
    "(n - 1.5) ^ 2",
    "1 / (1 + exp(3 - 2 * n))",
    "[0, 5, 7, 8][min(n, 3) + 1]",
    "[2, 1, 6, 0][min(n, 3) + 1]",
    "(n >= 1) + 0.5 * (n >= 2) + 0.25 * (n >= 3)",
    "(n >= 1) + 3 * (n > 2) - (n < 2)",
    "1 - 0.4 ^ n >= 0.8",
    "sum(1 / k for k in 1..n)",
)


def write(draw):
    is_set = draw.chance(0.6)
    draw.points(draw.pick(4, 7), draw.pick(5, 7) if is_set else 4)
    reach = f"{draw.pick(3, 4, 6)} * length"
    if is_set:
        apart = draw.maybe(0.4, f"require dist(s, F - s) >= {draw.pick(2.5, 4.1)} * length for s in F")
        lines = [f"choose {draw.pick('3', 'at most 4', '')} F from sites", *draw.side_rows(), *apart]
        counted, price = draw.pick("1", "1", "s.appeal", "2"), OPENING
        lines.append(f"def near(t) = sum({counted} for s in F if dist(t, s) <= {reach})")
    else:
        price = "sum(s.cost * cars[s] for s in sites)"
        lines = [
            f"var cars[sites] with integer = true, min = {draw.pick(0, 0, 1)}, max = {draw.pick(2, 3)}",
            f"require {draw.pick('sum(cars[s] for s in sites) <= 5', f'{price} <= 45 * money')}",
            f"def near(t) = sum(cars[s] for s in sites if dist(t, s) <= {reach})",
        ]
    lines += [f"def {name}(n) = {draw.pick(*_FUNCTIONS)}" for name in "fg"]
    first, second = (f"sum(t.demand * {name}(near(t)) for t in towns)" for name in "fg")
    lines += draw.maybe(0.3, *(f"require {second} {side} 0.713 * sum(towns.demand)" for side in ("<=", ">=")))
    value = draw.pick(first, f"{first} - 0.3 * weight / money * {price}", "min(t.demand * f(near(t)) for t in towns)")
    return draw.case(lines, [Goal(draw.pick("maximize", "maximize", "minimize"), value, draw.weight)])
