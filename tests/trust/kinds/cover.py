"""Maximal, budgeted, partial and set covering, perhaps with prohibitive costs or demands."""

from trust.cases import OPENING, Goal


def write(draw):
    draw.points(draw.pick(5, 9, 16), draw.pick(5, 7, 10))
    weight, money = draw.weight, draw.money
    draw.prohibit(0.3, draw.data["sites"]["cost"], draw.data["towns"]["demand"])
    reached = f"sum(t.demand for t in towns if covered(t, F{draw.pick('', '', '', ', times = 2')}))"
    most, cheapest = Goal("maximize", reached, weight), Goal("minimize", OPENING, money)
    size, rows, goal = draw.pick(
        (draw.pick(2, 3, "at most 3"), [], most),
        ("", [f"require {OPENING} <= 25 * money"], most),
        ("", ["require covered(t, F) for t in towns if covered(t, sites, within = 2 * length)"], cheapest),
        ("", [f"require {reached} >= 0.5 * sum(towns.demand)"], cheapest),
        ("", [], Goal("maximize", f"2 * money / weight * {reached} - {OPENING}", money)),
    )
    lines = [f"distance {draw.norm()}", f"choose {size} F from sites{draw.radius()}", *rows, *draw.side_rows()]
    return draw.case(lines, [goal, *draw.then()])
