"""A leader opens or closes plants, or rations them, and a follower ships from them at least cost."""

from trust.cases import OPENING, Goal
from trust.kinds.flows import PENALTY, SHIPPED, shipping
from trust.references import subsets, transport


def write(draw):
    draw.points(2, 3, uneven=0)
    sites, size = draw.data["sites"], draw.pick(1, 2)
    follower, cost = shipping(draw, may_fall_short=True)
    follower = [line.replace(">= t.demand", "== t.demand") for line in follower]
    leader = [f"choose {size} F from sites"]
    revenue = "money / weight * sum(s.appeal * out(s) for s in sites)"

    def most_profit():
        losses = (
            sites["cost"] @ plan + transport(draw.data, sites["capacity"] * plan, PENALTY, -sites["appeal"])
            for plan in subsets(3, [size])
        )
        return -min(losses)

    def most_damage():
        return max(transport(draw.data, sites["capacity"] * ~plan, PENALTY) for plan in subsets(3, [size]))

    big_m = draw.ample(18 * draw.weight)
    opened = draw.pick(
        ["require out(s) <= s.capacity * (s in F) for s in sites"],
        ["require out(s) <= s.capacity for s in sites", f"require out(s) <= {big_m} * (s in F) for s in sites"],
    )
    rationed = [
        "var quota[sites] with min = 0, max = sites.capacity",
        "require sum(quota[s] for s in sites) <= 6 * weight",
    ]
    leader, rows, value, optimum = draw.pick(
        *[(leader, opened, f"{revenue} - {OPENING}", most_profit)] * 2,
        (leader, ["require out(s) <= s.capacity * (s not in F) for s in sites"], cost, most_damage),
        (rationed, ["require out(s) <= quota[s] for s in sites"], revenue, None),
    )
    # The follower's ties allow it a millionth of its cost, which can be worth more than that to the leader.
    return draw.case(
        leader,
        [Goal("maximize", value, draw.money)],
        shared=[SHIPPED],
        follower=[*follower, *rows, f"minimize {cost}"],
        optimum=optimum,
        is_listable=optimum is not None and draw.chance(0.3),
        tolerance=1e-3,
    )
