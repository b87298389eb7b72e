"""Centers, and other least or greatest distances."""

from trust.cases import Goal


def write(draw):
    draw.points(draw.pick(5, 8, 14), draw.pick(5, 7, 10))
    length, weight = draw.length, draw.weight
    goal = draw.pick(
        *[Goal("minimize", "max(t.demand * dist(t, F) for t in towns)", weight * length)] * 2,
        Goal("minimize", "max(dist(t, F + old) for t in towns)", length),
        Goal("maximize", "min(9 * length - dist(t, F) for t in towns)", length),
        Goal("maximize", "min(dist(a, b) for a in F for b in F if a != b)", length),
        Goal("maximize", "min(t.demand * dist(t, F) for t in towns)", weight * length),
        Goal("minimize", "k_center([t.demand * dist(t, F) for t in towns], 2)", weight * length),
    )
    lines = [f"distance {draw.norm()}", f"choose {draw.pick(2, 3, 4)} F from sites", *draw.side_rows()]
    return draw.case(lines, [goal, *draw.then(0.4)])
