"""Clients that fall back on farther sites: weights on the ranks of their distances, and the worst of many failures."""

from trust.cases import TRAVEL, Goal


def write(draw):
    draw.points(draw.pick(4, 7), draw.pick(5, 7))
    count = draw.pick(2, 3, 4)
    sites, listed = draw.pick(("F", count), ("F", count), ("F + old", count + 1))
    weights = draw.pick(
        [0.9 * 0.1**rank for rank in range(listed)],
        [1, 1, 0, 0, 0][:listed],
        [0, 1, 0, 0, 0][:listed],
        [draw.pick(-1, 0, 0, 1, 2, 3) for _ in range(listed)],
    )
    far = draw.pick("dist(t, s)", "min(dist(t, s), 4 * length)", "dist(t, s) * s.appeal")
    ranked = f"ordered([{far} for s in {sites}], {weights})"
    if is_open := draw.chance(0.3):
        rank = draw.pick("0.8 * 0.2 ^ (r - 1)", "r == 2", "r")
        ranked = f"ordered([{far} for s in {sites}], [{rank} for r in 1..count({sites})])"
        ranked = f"({ranked} + {draw.pick(3, 20)} * length * 0.2 ^ count({sites}))"
    failure = f"sum(t.demand * dist(t, ({sites}) - lost) for t in towns)"
    value = draw.pick(
        *[f"sum(t.demand * {ranked} for t in towns)"] * 3,
        f"max(t.demand * {ranked} for t in towns)",
        f"max({failure} for lost in sites)",
        f"max({failure} for lost in F)",
        f"{TRAVEL} + max({failure} for lost in sites)",
        f"ordered([{failure} for lost in sites], [k > count(sites) - 2 for k in 1..count(sites)])",
    )
    limits = [f"require {failure} <= 3.713 * length * sum(towns.demand) for lost in sites"]
    lines = [f"choose {'at most ' * is_open}{count} F from sites - old", *draw.side_rows(), *draw.maybe(0.2, *limits)]
    return draw.case(lines, [Goal(draw.pick(*["minimize"] * 3, "maximize"), value, draw.weight * draw.length)])
