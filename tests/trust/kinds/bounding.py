"""A continuous `var` that bounds values from one side, with no limits, loose ones or tight ones.

The judge is the same model with `max`, `min`, `abs` or `k_center` in the variable's place.
"""

from trust.cases import OPENING, Goal


def write(draw):
    draw.points(draw.pick(4, 6, 9), 5)
    length, weight, money = draw.length, draw.weight, draw.money
    most = draw.data["towns"]["demand"].max() / weight
    value, unit, largest = draw.pick(
        *[("t.demand * dist(t, F)", weight * length, 16 * most)] * 3,
        ("dist(t, F)", length, 16),
        ("dist(t, F) ^ 2", length**2, 256),
        ("t.demand * (not covered(t, F))", weight, most),
        ("t.demand * min(fare[t, s] for s in F)", money, 9 * most),
    )
    if draw.chance(0.25):
        value, unit = f"{money / unit!r} * {value}", money
    tight = float(largest * unit)
    loose = draw.ample(tight)
    limits = draw.pick(
        "", "", " with min = 0", f" with min = 0, max = {tight!r}", f" with min = 0, max = {loose}",
        f" with min = -{loose}, max = {loose}", f" with max = {loose}",
    )  # fmt: skip
    each = f"{value} for t in towns"
    above, below = f"require z >= {each}", f"require low <= {each}"
    aim = f"{float(largest * unit / 4)!r}"
    sense, lines, written, reworded = draw.pick(
        *[("minimize", [f"var z{limits}", above], "z", f"max({each})")] * 3,
        ("maximize", [f"var low{limits}", below], "low", f"min({each})"),
        ("minimize", [f"var z{limits}", f"var low{limits}", above, below], "z - low", f"max({each}) - min({each})"),
        (
            "minimize",
            [f"var z[towns]{limits}", f"require z[t] {draw.pick('>=', '==')} {each}"],
            "sum(z[t] for t in towns)",
            f"sum({each})",
        ),
        (
            "minimize",
            [f"var z{limits}", "var over[towns] with min = 0", f"require over[t] + z >= {each}"],
            "2 * z + sum(over[t] for t in towns)",
            f"k_center([{each}], 2)",
        ),
        (
            "minimize",
            [f"var z{limits}", f"require z >= {aim} - {each}", f"require z >= -{aim} + {each}"],
            "z",
            f"max(abs({aim} - {value}) for t in towns)",
        ),
    )
    size = draw.pick("1", "2", "2", "3", "at least 1")
    opening = f" {'+' if sense == 'minimize' else '-'} {unit / money!r} * {OPENING}"
    opening = opening if size == "at least 1" or draw.chance(0.2) else ""
    common = [f"distance {draw.norm()}", f"choose {size} F from sites{draw.radius()}", *draw.side_rows()]
    then = draw.then()
    plain = draw.case(common, [Goal(sense, reworded + opening, unit), *then])
    return draw.case(common + lines, [Goal(sense, written + opening, unit), *then], reworded=plain)
