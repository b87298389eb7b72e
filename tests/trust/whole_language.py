"""Seeded tiny models over the whole discrete language, on data that is awkward on purpose."""

import numpy as np
from compiler.random_models import HEADER, METRICS, Writer, random_data

ROADS = "network roads\n"


def awkward_data(seed, towns, sites):
    """With zero weights, coincident points and unreachable pairs. The roads may fall into parts."""
    data, rng = random_data(seed, towns, sites), np.random.default_rng([seed, 1])
    if rng.random() < 0.5:
        data["towns"]["demand"] *= rng.random(towns) > 0.3
        data["sites"]["cost"] *= rng.random(sites) > 0.2
    if rng.random() < 0.4:
        for axis in "xy":
            data["sites"][axis][1] = data["sites"][axis][2] = data["towns"][axis][0]
    if rng.random() < 0.2:
        data["futures"]["probability"] = [0.5, 0, 0.25, 0.25]
    nodes = np.array([f"p{k}" for k in range(max(towns, sites))])
    ends = rng.choice(nodes, len(nodes))
    data["roads"] = {"from": nodes, "to": ends, "length": rng.integers(0, 4, len(nodes))}
    data["trip"] = np.where(rng.random((towns, sites)) < 0.25, np.inf, rng.integers(0, 5, (towns, sites)))
    return data


class WholeWriter(Writer):
    def members(self, names, depth=0):
        if depth > 1 or self.random.random() < 0.8:
            return super().members(names)
        a, b = (f"({self.members(names, depth + 1)})" for _ in range(2))
        return self.pick(
            f"{a} + {b}", f"{a} - {b}", f"{a} - ({a} - {b})", f"[w{depth} for w{depth} in {a} if w{depth} not in {b}]"
        )

    def expression(self, names):
        if self.random.random() < 0.8:
            return super().expression(names)
        a, b = self.total(names), self.total(names)
        return self.pick(
            f"max({a}, {b})",
            f"min({a}, {b})",
            f"abs({a} - 7)",
            f"({a} if {self.requirement(names, plain=True)} else {b})",
            f"{a} * count({self.members(names)})",
            f"{a} / (1 + count({self.members(names)}))",
            f"({a} <= {b})",
            f"{a} - 0.5 * best({b})",
        )

    def _risk(self, outcome):
        over = f"{outcome} for f in futures"
        level = self.pick(0, 0.3, 0.5, 1)
        return self.pick(
            *[f"expected({over})"] * 2,
            f"max({over})",
            f"min({over})",
            f"cvar({over}, level = {level})",
            f"quantile({over}, level = {level})",
            f"max(regret({outcome}) for f in futures)",
        )

    def recourse(self):
        """A first stage, and one more choice in each of the scenarios."""
        size = self.pick("1", "1", "at most 1", "abs(f.shift)")
        block = [f"choose {size} H from {self.pick('sites - old', '[s for s in sites if s.x > 1]', 'F', 'sites - F')}"]
        outcome = (
            f"sum((1 + f.shift * (t.id == f.town)) * ({self.town_value(['F', 'H[f]', '(F + H[f])'])}) for t in towns)"
        )
        lines = [f"choose {self.pick(1, 2)} F from sites with radius = 2", "each f in futures {", *block, "}"]
        return "\n".join([*lines, f"{self.sense()} {self._risk(outcome)}"])

    def scenario_followers(self):
        mood = self.pick("", "", "pessimistic")
        wish = f"sum((1 + f.shift * t.x) * ({self.town_value(['F', 'G'])}) for t in towns)"
        outcome = f"sum({self.town_value(['F', 'G[f]'])} for t in towns)"
        return f"""leader us {{
            choose {self.pick(1, 1, 3)} F from sites
            {self.sense()} expected({outcome} for f in futures)
        }}
        each f in futures {{
            follower them {mood} {{
                choose 1 G from {self.pick("sites - old", "sites - F")}
                {self.sense()} {wish}
            }}
        }}"""


def random_model(seed):
    """Its kind, text and data."""
    writer = WholeWriter(seed)
    kinds = {
        "single": 45,
        "classic": 15,
        "allocation": 10,
        "game": 20,
        "recourse": 6,
        "allocation game": 2,
        "futures": 2,
    }
    kind = writer.random.choices(list(kinds), list(kinds.values()))[0]
    text = {
        "single": writer.single_level,
        "classic": writer.classic,
        "allocation": lambda: writer.allocation(has_a_follower=False),
        "allocation game": lambda: writer.allocation(has_a_follower=True),
        "game": lambda: writer.game(writer.pick(*[None] * 7, "raid")),
        "recourse": lambda: HEADER + writer.recourse(),
        "futures": lambda: HEADER + writer.scenario_followers(),
    }[kind]()
    if kind == "game" and writer.random.random() < 0.3:
        text = text.replace("follower them", "follower them pessimistic")
    if writer.random.random() < 0.3:
        # A table measures only from towns to sites.
        is_between_sites = any(words in text for words in ("dist(a, b)", "link ", "dist(t, s)"))
        metric = "roads" if is_between_sites else writer.pick("roads", "trip")
        for name in (*METRICS, "fare"):
            text = text.replace(f"distance {name}\n", "")
        text += f"\ndistance {metric}"
    towns, sites = (5, 5) if kind in ("single", "classic") else (4, 4) if "allocation" in kind else (5, 4)
    return kind, f"{ROADS}table trip[towns, sites]\n{text}", awkward_data(seed, towns, sites)
