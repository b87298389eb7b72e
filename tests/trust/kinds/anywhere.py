"""Placed facilities that no family knows: powers of distance, decay, and keeping away."""

import numpy as np
from trust.cases import SIDE, Goal
from trust.references import grid_distances


def write(draw):
    count = draw.pick(1, 1, 2)
    draw.points(draw.pick(4, 5), 3, uneven=0)
    demand, norm, weight, length = draw.data["towns"]["demand"], draw.norm(), draw.weight, draw.length
    sense, value, unit, function, needs_a_region = draw.pick(
        ("minimize", "sum(t.demand * dist(t, F)^2 for t in towns)", weight * length**2, lambda d: d**2 @ demand, False),
        ("minimize", "sum(t.demand * dist(t, F) for t in towns)", weight * length, lambda d: d @ demand, False),
        (
            "maximize",
            "sum(t.demand * exp(-dist(t, F) / length) for t in towns)",
            weight,
            lambda d: np.exp(-d) @ demand,
            False,
        ),
        ("maximize", "min(dist(t, F) for t in towns)", length, lambda d: d.min(axis=1), True),
        (
            "minimize",
            "sum(t.demand / (length + dist(t, F)) for t in towns)",
            weight / length,
            lambda d: 1 / (1 + d) @ demand,
            True,
        ),
    )
    side = draw.pick(SIDE, 6) if needs_a_region else draw.pick(None, None, 6)
    away = draw.pick(0, 1.25)

    def attained():
        distances = grid_distances(draw.data["towns"], norm, count, side=side or SIDE)
        values = function(distances[distances.min(axis=1) >= away])
        return values.min() if sense == "minimize" else values.max()

    lines = [f"distance {norm}", f"place {count} F" + (f" with {draw.box(side)}" if side else "")]
    lines += [f"require dist(t, F) >= {away} * length for t in towns"] * bool(away)
    return draw.case(lines, [Goal(sense, value, unit)], attained=attained, is_listable=False, methods=("auto",))
