"""Plants that supply depots that supply towns, perhaps in scenarios, in the many ways that such flows are worded."""

from trust.cases import Goal

SEASONS = {"id": ["low", "high"], "probability": [0.6, 0.4], "level": [0.5, 1.25]}


def write(draw):
    draw.points(draw.pick(3, 5), 3, uneven=0)
    has_seasons, has_plants, may_fall_short = draw.chance(0.4), draw.chance(0.4), draw.chance(0.3)
    first, fixed = ["choose F from sites", *draw.side_rows()], "sum(s.cost for s in F)"
    inflow, outflow = "sum(haul[p, s] for p in sites)", "sum(x[t, s] for t in towns)"
    through, ample = draw.pick(inflow, outflow, outflow), draw.ample(200 * draw.weight)
    declared, rows, paid = draw.pick(
        ([], [f"{through} <= s.capacity * (s in F)"], ""),
        ([], [f"{through} <= 2 * s.capacity * (s in F)"], ""),
        ([], [f"{through} <= {ample} * (s in F)", f"{through} <= s.capacity"], ""),
        ([], [f"{through} <= 2 * weight + s.capacity * (s in F)"], ""),
        ([], [f"{through} <= 2 * s.capacity * (s not in F)"], " - 2 * sum(s.cost for s in F)"),
        ([], [f"{through} <= 2 * s.capacity * (s in F)", f"{through} >= 0.6 * s.capacity * (s in F)"], ""),
        (
            ["var n[sites] with min = 0, max = 2, integer = true"],
            [f"{through} <= s.capacity * (s in F) + 7 * weight * n[s]"],
            " + 6 * money * sum(n[s] for s in sites)",
        ),
        (
            ["var size[sites] with min = 0", "require size[s] <= 2 * s.capacity * (s in F) for s in sites"],
            [f"{through} <= size[s]"],
            " + money / weight * sum(size[s] for s in sites)",
        ),
    )
    has_plants &= not declared
    level = "k.level * " if has_seasons else ""
    supply = f"2 * p.capacity{' * (p in G)' * has_plants}"
    later = [
        f"var x[towns, sites] with min = 0{draw.pick('', '', ', max = 6 * weight')}",
        "var haul[sites, sites] with min = 0",
        *["var short[towns] with min = 0"] * may_fall_short,
        f"require sum(x[t, s] for s in sites){' + short[t]' * may_fall_short} {draw.pick('>=', '==')} {level}t.demand"
        " for t in towns",
        f"require {draw.pick('', '0.8 * ')}{inflow} {draw.pick('>=', '==')} {outflow} for s in sites",
        f"require sum(haul[p, s] for s in sites) <= {supply} for p in sites",
        *(f"require {row} for s in sites" for row in rows),
        *draw.maybe(0.2, 'require x[t, sites["p0"]] <= 2 * x[t, sites["p1"]] + 3 * weight for t in towns'),
    ]
    of = "[k]" * has_seasons
    rebate = draw.pick("", "", "", " - 4 * money / weight")
    cost = f"sum((fare[t, s]{rebate}) * x{of}[t, s] for t in towns for s in sites)"
    cost += f" + sum(money / weight * p.appeal * s.appeal / 4 * haul{of}[p, s] for p in sites for s in sites)"
    cost += f" + 14 * money / weight * sum(short{of}[t] for t in towns)" * may_fall_short
    if has_seasons:
        draw.data["seasons"] = SEASONS
        later = ["scenarios seasons", "each k in seasons {", *(f"    {line}" for line in later), "}"]
        cost = draw.pick(*[f"sum(k.probability * ({cost}) for k in seasons)"] * 2, f"max({cost} for k in seasons)")
    if has_plants:
        first, fixed = [*first, "choose G from sites"], f"{fixed} + sum(3 * money * p.appeal for p in G)"
    if draw.chance(0.2):
        first.append("require count(F) >= 1")
        fixed += " + money / length * sum(dist(t, F) for t in towns)"
    goals = [Goal("minimize", f"{fixed}{paid} + {cost}", draw.money)]
    goals += draw.maybe(0.2 * (not has_seasons), Goal("maximize", f"sum({outflow} for s in sites)", draw.weight))
    return draw.case(
        [*first, *declared, *later],
        goals,
        is_listable=not (has_plants or declared) and draw.chance(0.3),
        methods=("cuts", "auto"),
    )
