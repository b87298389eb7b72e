"""Medians, centers and ordered medians with placed facilities, under several norms."""

import numpy as np
from trust.cases import SIDE, Goal
from trust.references import grid_distances


def write(draw):
    count = draw.pick(1, 2)
    size = draw.pick(4, 5) if count > 1 else draw.pick(4, 7)
    draw.points(size, 3)
    towns, norm = draw.data["towns"], draw.norm()
    each, demand, unit = draw.pick(
        ("t.demand * dist(t, F) for t in towns", towns["demand"], draw.weight * draw.length),
        ("dist(t, F) for t in towns", 1, draw.length),
    )
    rank = np.arange(size)[::-1]
    rows, value, weights = draw.pick(
        *[([], f"sum({each})", rank >= 0)] * 2,
        ([], f"max({each})", rank == 0),
        (["var z", f"require z >= {each}"], "z", rank == 0),
        ([], f"k_center([{each}], 2)", rank < 2),
        ([], f"centdian([{each}], 0.5)", np.where(rank == 0, 1, 0.5)),
    )
    side = draw.pick(SIDE, SIDE, SIDE, 4)
    region = f" with {draw.box(side)}" if side < SIDE else ""

    def attained():
        return (np.sort(demand * grid_distances(towns, norm, count, side=side)) @ weights).min()

    lines = [f"distance {norm}", f"place {count} F{region}", *rows]
    return draw.case(lines, [Goal("minimize", value, unit)], attained=attained, is_listable=False)
