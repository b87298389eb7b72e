"""Plant location as a program, with costs at three levels: prohibitive ones, a few heavy clients, and the rest."""

from trust.cases import OPENING, TRAVEL, Goal


def write(draw):
    draw.points(draw.pick(8, 16), draw.pick(7, 9), uneven=1)
    draw.prohibit(1, draw.data["sites"]["cost"], digits=11)
    rate = f"{draw.pick(1, 10)} * money / (weight * length)"
    earned = "sum(t.demand * max(0, 9 * length - dist(t, F)) for t in towns)"
    goal = draw.pick(
        Goal("maximize", f"{rate} * {earned} - {OPENING}", draw.money),
        Goal("minimize", f"{rate} * {TRAVEL} + {OPENING}", draw.money),
    )
    lines = [f"distance {draw.norm()}", f"choose at least {draw.pick(1, 2, 3)} F from sites"]
    return draw.case(lines, [goal], methods=("compact", draw.pick("cuts", "auto")))
