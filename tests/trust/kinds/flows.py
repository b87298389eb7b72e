"""Plant location with continuous flows, a big-M or a capacity on each plant, and perhaps prohibitive fares."""

import numpy as np
from trust.cases import Goal
from trust.references import subsets, transport

PENALTY = 12
SHIPPED = "def out(s) = sum(x[t, s] for t in towns)"
FARES = "sum(fare[t, s] * x[t, s] for t in towns for s in sites)"


def shipping(draw, may_fall_short):
    """The lines that declare flows and meet demand, and what the flows cost."""
    loose = draw.ample(9 * draw.weight)
    limits = draw.pick("min = 0", "min = 0", "min = 0, max = 9 * weight", f"min = 0, max = {loose}")
    lines, received, cost = [f"var x[towns, sites] with {limits}"], "sum(x[t, s] for s in sites)", FARES
    if may_fall_short:
        lines.append("var short[towns] with min = 0")
        received += " + short[t]"
        cost += f" + {PENALTY} * money / weight * sum(short[t] for t in towns)"
    return [*lines, f"require {received} {draw.pick('>=', '==')} t.demand for t in towns"], cost


def write(draw):
    draw.points(draw.pick(3, 5), 3, uneven=0)
    sites = draw.data["sites"]
    may_fall_short = draw.prohibit(0.25, draw.data["fare"], sites["cost"]) or draw.chance(0.3)
    lines, cost = shipping(draw, may_fall_short)
    declared, is_open = draw.pick(
        ("choose F from sites", "(s in F)"), ("var y[sites] with min = 0, max = 1, integer = true", "y[s]")
    )
    switched = f"require out(s) <= {draw.ample(45 * draw.weight)} * {is_open} for s in sites"
    rows, capacity = draw.pick(
        ([switched], np.full(3, 45)),
        ([switched, "require out(s) <= s.capacity for s in sites"], sites["capacity"]),
        ([f"require out(s) <= s.capacity * {is_open} for s in sites"], sites["capacity"]),
    )
    cost += f" + sum(s.cost * {is_open} for s in sites)"
    sense, sign = draw.pick(("minimize", 1), ("minimize", 1), ("maximize", -1))

    def optimum():
        penalty = PENALTY if may_fall_short else None
        plans = subsets(3, range(4))
        return sign * min(sites["cost"] @ plan + transport(draw.data, capacity * plan, penalty) for plan in plans)

    goal = Goal(sense, cost if sign > 0 else f"-({cost})", draw.money)
    return draw.case([SHIPPED, declared, *lines, *rows], [goal], optimum=optimum, is_listable=draw.chance(0.1))
