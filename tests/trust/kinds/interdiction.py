"""A defender fortifies sites, and an attacker removes some of the others."""

from trust.cases import Goal


def write(draw):
    draw.points(draw.pick(5, 9), draw.pick(5, 7))
    nearest = f"dist(t, {draw.pick('sites - G + F', 'sites - (G - F) + old')})"
    cost, unit = draw.pick(
        *[(f"t.demand * {nearest}", draw.weight * draw.length)] * 2,
        (f"min({nearest}, 4 * length)", draw.length),
        (f"t.demand * ({nearest} > 3 * length)", draw.weight),
    )
    damage = f"sum({cost} for t in towns)"
    leader = [f"choose {draw.pick(1, 2, 'at most 2')} F from sites", *draw.side_rows()]
    follower = [f"choose {draw.pick(1, 2, 'at most 3')} G from sites", *draw.side_rows("G"), f"maximize {damage}"]
    return draw.case(leader, [Goal("minimize", damage, unit)], shared=[f"distance {draw.norm()}"], follower=follower)
