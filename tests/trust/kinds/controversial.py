"""A planner opens sites, and an adversary places a nuisance as near to them as it can."""

from trust.cases import OPENING, Goal


def write(draw):
    draw.points(3, draw.pick(4, 5), uneven=0)
    separation = "sum(s.capacity * dist(s, G) for s in F + old)"
    leader = draw.pick(
        [f"choose {draw.pick(2, 3)} F from sites - old", *draw.side_rows()],
        ["choose F from sites - old", f"require {OPENING} <= 25 * money"],
    )
    return draw.case(
        leader,
        [Goal("maximize", separation, draw.weight * draw.length)],
        shared=[f"distance {draw.norm()}"],
        follower=["place 1 G", f"minimize {separation}"],
        is_listable=draw.chance(0.3),
    )
