"""Continuous amounts inside `max`, `min`, `abs`, conditions and products, and under scenarios."""

from trust.cases import OPENING, Goal


def write(draw):
    draw.points(3, 3, uneven=0)
    draw.data["futures"] = {"probability": [0.5, 0.25, 0.25], "growth": [1, 0.5, 2]}
    limit = draw.pick("sites.capacity", "sites.capacity", draw.ample(15 * draw.weight))
    held = "sum(stock[s] for s in sites)"
    value = draw.pick(
        "3 * sum(max(0, t.demand - near(t)) for t in towns)",
        "2 * sum(abs(t.demand - near(t)) for t in towns)",
        "-4 * min(near(t) for t in towns)",
        "-2 * sum(min(t.demand, near(t)) for t in towns)",
        "3 * sum(t.demand for t in towns if near(t) < t.demand)",
        "-sum(s.appeal * stock[s] for s in F)",
        "3 * expected(sum(max(0, f.growth * t.demand - near(t)) for t in towns) for f in futures)",
        "3 * cvar(max(f.growth * t.demand - near(t) for t in towns) for f in futures, level = 0.5)",
    )
    lines = [
        "scenarios futures",
        "def near(t) = sum(stock[s] for s in F if dist(t, s) <= 5 * length)",
        f"choose {draw.pick(1, 2, 'at most 2')} F from sites",
        f"var stock[sites] with min = 0, max = {limit}",
        "require stock[s] <= s.capacity for s in sites",
        *draw.maybe(
            0.5, f"require {held} {draw.pick('<=', '==', '>=')} 7 * weight", "require stock[s] == 0 for s in sites - F"
        ),
    ]
    goal = Goal("minimize", f"money / weight * ({held} + {value}) + {OPENING} / 4", draw.money)
    return draw.case(lines, [goal], is_listable=draw.chance(0.2), tolerance=1e-4)
