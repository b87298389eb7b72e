"""Two firms contest clients: the centroid, Stackelberg and regret."""

from trust.cases import Goal


def write(draw):
    draw.points(draw.pick(5, 9), draw.pick(4, 6))

    def share(own, rival):
        ties = draw.pick("win", "lose", "split")
        return f"sum(t.demand * captured(t, {own}, against = {rival}, ties = {ties}) for t in towns)"

    def firm(name):
        radius = draw.pick("", "", draw.radius())
        return draw.pick(
            *[[f"choose {draw.pick(1, 2)} {name} from sites{radius}", *draw.side_rows(name, 0.2)]] * 2,
            [f"choose {name} from sites{radius}", f"require sum(s.cost for s in {name}) <= 19 * money"],
        )

    ours = share("F", "G")
    sense, value, wish = draw.pick(
        *[("maximize", ours, f"minimize {ours}")] * 3,
        *[("maximize", ours, f"maximize {share('G', 'F')}")] * 2,
        ("minimize", f"regret({ours})", f"maximize regret({ours})"),
    )
    goals = [Goal(sense, value, draw.weight)]
    return draw.case(firm("F"), goals, shared=[f"distance {draw.norm()}"], follower=[*firm("G"), wish])
