"""Fair covering, on sites or in the plane."""

from trust.cases import Goal
from trust.kinds.allocation import LOAD


def write(draw):
    draw.points(draw.pick(4, 5), 4, uneven=0)
    is_placed = draw.chance(0.25)
    alpha = draw.pick(0, 0.5, 0.5, 2)
    average = draw.pick("mean", "min", "gini_average", "harmonic_average")
    lines = [
        LOAD,
        "place 2 F with radius = 2 * length" if is_placed else f"choose 2 F from sites{draw.radius()}",
        "assign towns to F as a with optional = true",
    ]
    goal = Goal("maximize", f"fair([load(s) for s in F], {alpha}, {average})", draw.weight ** (1 - alpha))
    return draw.case(lines, [goal], is_listable=not is_placed)
