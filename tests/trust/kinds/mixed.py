"""Models of no named structure, from expressions that each know their unit."""

from typing import NamedTuple

from trust.cases import OPENING, Goal


class Amount(NamedTuple):
    text: str
    unit: float
    usual: float
    """Roughly its value at unit scale."""

    def times(self, share):
        return repr(self.usual * share * self.unit)


def _of_a_town(draw):
    length, weight = draw.length, draw.weight
    return draw.pick(
        Amount("dist(t, F)", length, 3),
        Amount("t.demand * dist(t, F)", weight * length, 15),
        Amount("dist(t, F) ^ 2", length**2, 10),
        Amount("t.demand / (length + dist(t, F))", weight / length, 1.5),
        Amount("t.demand * exp(-dist(t, F) / length)", weight, 0.5),
        Amount("abs(dist(t, F) - 2 * length)", length, 1),
        Amount("max(dist(t, s) for s in F)", length, 5),
        Amount("min(dist(t, F), 4 * length) * min(dist(t, sites - F), 4 * length)", length**2, 6),
        Amount("t.demand * min(fare[t, s] for s in F)", draw.money, 15),
        Amount("t.demand * covered(t, F)", weight, 2.5),
        Amount("t.demand * captured(t, F, against = old, ties = split)", weight, 2.5),
        Amount(f"t.demand * (dist(t, F) {draw.pick('<', '>=', '==')} 2 * length)", weight, 2),
        Amount("(dist(t, F) if covered(t, F) else 5 * length)", length, 3),
    )


def _total(draw):
    value = _of_a_town(draw)
    each = f"{value.text} for t in towns"
    weights = [draw.pick(-1, 0, 1, 2) for _ in range(5)]
    return draw.pick(
        *[Amount(f"sum({each})", value.unit, 5 * value.usual)] * 3,
        Amount(f"max({each})", value.unit, 2 * value.usual),
        Amount(f"min({each})", value.unit, value.usual / 2),
        Amount(f"ordered([{each}], {draw.pick(weights, sorted(weights))})", value.unit, 3 * value.usual),
        Amount(f"envy([{each}])", value.unit, 5 * value.usual),
        Amount(OPENING, draw.money, 22),
        Amount("mean([s.capacity for s in F])", draw.weight, 15),
        Amount("sum(dist(a, b) for a in F for b in F)", draw.length, 12),
        Amount("sqrt(sum(s.cost for s in F))", draw.money**0.5, 4.5),
        Amount("sum(s.capacity for s in F) ^ 2", draw.weight**2, 900),
        Amount("log(sum(s.cost for s in F) / money)", 1, 3),
        Amount("sum(s.capacity for s in F) / sum(s.cost for s in F)", draw.weight / draw.money, 1.5),
    )


def write(draw):
    draw.points(5, 5, uneven=0)
    a, b, held = _total(draw), _total(draw), _total(draw)
    other = f"{a.unit / b.unit * a.usual / b.usual!r} * {b.text}"
    value = draw.pick(*[a.text] * 3, f"{a.text} + {other}", f"{a.text} - {other}", f"max({a.text}, {other})")
    lines = [f"distance {draw.norm()}", f"choose {draw.pick(1, 2, 2, 3, 'at least 1')} F from sites{draw.radius()}"]
    lines += draw.maybe(0.6, f"require {held.text} {draw.pick('<=', '>=', '<', '>')} {held.times(draw.pick(0.8, 1.2))}")
    # A value that cancels to zero ties with no other, except by rounding.
    then = draw.then(0.15 * (" - " not in value and "ordered" not in value and "envy" not in value))
    return draw.case(lines, [Goal(draw.pick("minimize", "maximize"), value, a.unit), *then])
