"""Seeded tiny models that mix the language's constructs, and a check of every method against enumeration."""

import random

import numpy as np
import pytest

import locant

HEADER = """
points towns
points sites
scenarios futures
table fare[towns, sites]
let old = [s for s in sites if s.built]
"""
METRICS = ["euclidean", "manhattan", "chebyshev", "lp(3)", "block([[1, 0], [0.5, 1], [-0.5, 1]])"]


def random_data(seed, towns=5, sites=5):
    """On a small grid, so that distances tie."""
    rng = np.random.default_rng(seed)

    def points(count):
        whole = {name: rng.integers(0, 5, count) for name in "xy"}
        return whole | {"id": [f"p{k}" for k in range(count)], "demand": rng.integers(1, 9, count)}

    extra = {"cost": rng.integers(1, 6, sites), "reach": rng.integers(1, 5, sites), "built": np.arange(sites) == 0}
    extra["built"] = extra["built"].astype(int)
    futures = {"probability": [0.2, 0.3, 0.1, 0.4], "shift": [0, 1, -1, 0], "town": ["p0", "p1", "p2", "p3"]}
    return {
        "futures": futures,
        "towns": points(towns),
        "sites": points(sites) | extra,
        "fare": rng.integers(0, 4, (towns, sites)),
    }


def _blocks(blocks):
    return "".join(title + " {\n" + "\n".join(lines) + "\n}\n" for title, lines in blocks)


class Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)

    def pick(self, *options):
        return self.random.choice(options)

    def choose(self, name, pool="sites"):
        size = self.pick("1", "2", "2", "3", "at most 2", "at most 3", "at least 1", "at least 3", "")
        radius = self.pick("", "", " with radius = 2", " with radius = sites.reach", " with radius = sqrt(5)")
        return f"choose {size} {name} from {pool}{radius if pool == 'sites' else ''}"

    def members(self, names):
        a, b = self.pick(*names), self.pick(*names, "old")
        others = (f"{a} + {b}", f"{a} - {b}", f"sites - {a}", f"[u for u in {a} if u.cost > 2]", f"sites - {a} + {b}")
        return self.pick(a, a, a, a, a, *others)

    def town_truth(self, names):
        f, g = self.members(names), self.members([*names, "old"])
        return self.pick(
            f"covered(t, {f})",
            f"covered(t, {f}, within = 2)",
            f"covered(t, {f}, times = 2)",
            f"not covered(t, {f})",
            f"dist(t, {f}) {self.pick('<', '<=', '>', '>=', '==', '!=')} 2",
            f"dist(t, {f}) {self.pick('<', '<=', '>', '>=', '==')} dist(t, {g})",
            f"captured(t, {f}, against = {g}, ties = {self.pick('win', 'lose', 'split')})",
            f"dist(t, {f}) > 1 and dist(t, {f}) <= 3",
            f"covered(t, {f}) or dist(t, {g}) < 2",
        )

    def town_value(self, names):
        f, g = self.members(names), self.members(names)
        return self.pick(
            *[f"t.demand * dist(t, {f})"] * 3,
            f"floor(dist(t, {f}))",
            f"dist(t, {f}) ^ 2",
            f"t.demand * exp(-dist(t, {f}))",
            f"min(dist(t, {f}), 3)",
            f"abs(min(dist(t, {f}), 9) - 2)",
            f"t.demand / (1 + dist(t, {f}))",
            f"log(dist(t, {f}))",
            f"min(dist(t, {f}), dist(t, {g}))",
            f"max(dist(t, {f}), dist(t, {g}))",
            f"min(dist(t, {f}), 5) * min(dist(t, {g}), 4)",
            f"min(fare[t, s] + dist(t, s) for s in {f})",
            f"max(fare[t, s] for s in {f})",
            f"sqrt(count(s for s in {f} if dist(t, s) <= 3))",
            f"sum(fare[t, s] for s in {f}) / (1 + sum(s.cost for s in {g}))",
            *[f"t.demand * ({self.town_truth(names)})"] * 3,
            f"(dist(t, {f}) if {self.town_truth(names)} else 4)",
            f"(t.demand if {self.town_truth(names)} else -1)",
        )

    def total(self, names):
        f = self.members(names)
        condition = self.pick("", "", "", " if t.demand > 2", f" if {self.town_truth(names)}")
        over_towns = (
            f"{self.pick('sum', 'sum', 'sum', 'max', 'min')}({self.town_value(names)} for t in towns{condition})"
        )
        return self.pick(
            *[over_towns] * 12,
            *[f"sum(t.demand for t in towns if {self.town_truth(names)})"] * 4,
            f"sum(s.cost for s in {f})",
            f"count({f})",
            f"{self.pick('sqrt', 'log')}(sum(t.demand * t.y * 3 for t in towns if {self.town_truth(names)}))",
            *[self.ranked(names)] * 3,
            f"sum(s.cost for s in {f}) ^ 2",
            f"sum(s.cost for s in {f}) % 3",
            f"ceil(sum(s.cost for s in {f}) / 4)",
            f"mean([s.cost for s in {f}])",
            f"min(dist(a, b) for a in {f} for b in {f} if a != b)",
            f"sum(dist(a, b) for a in {f} for b in {self.members(names)})",
            f"count({f} if {self.requirement(names, plain=True)} else old)",
        )

    def ranked(self, names):
        values = f"[{self.town_value(names)} for t in towns]"
        outcomes = f"{self.town_value(names)} + f.shift * t.x for f in futures for t in towns if t.id == f.town"
        return self.pick(
            f"ordered({values}, {[self.pick(-1, 0, 0, 1, 2) for _ in range(5)]})",
            f"ordered({values}, {sorted(self.pick(0, 1, 3) for _ in range(5))})",
            f"{self.pick('ascendant', 'gini_average', 'envy')}({values})",
            f"{self.pick('quantile', 'cvar')}({outcomes}, level = {self.pick(0, 0.3, 0.5, 0.7, 1)})",
            f"expected({outcomes})",
        )

    def expression(self, names):
        if self.random.random() < 0.6:
            return self.total(names)
        return f"{self.total(names)} {self.pick('+', '-', '+ 0.5 *')} {self.total(names)}"

    def requirement(self, names, plain=False):
        f = self.members(names)
        single = (
            f"sum(s.cost for s in {f}) {self.pick('<=', '<=', '<', '>=', '!=')} {self.random.randint(3, 9)}",
            f'sites["p1"] {self.pick("in", "not in")} {f}',
            f'(sites["p1"] not in {f} or sites["p2"] in {self.members(names)})',
            f"max(dist(t, {f}) for t in towns) {self.pick('<=', '<', '>=')} 3",
            f"count({f}) {self.pick('==', '>=', '<=')} 2",
        )
        if plain:
            return self.pick(*single)
        return self.pick(
            *single,
            f"{self.town_truth(names)} for t in towns if t.demand > 6",
            f"dist(a, b) >= 2 for a in {f} for b in {f} if a != b",
            f"sum({self.town_value(names)} for t in towns) {self.pick('<=', '>')} {self.random.randint(3, 30)}",
        )

    def sense(self):
        return self.pick("minimize", "maximize")

    def some(self, write, most):
        return [write() for _ in range(self.random.randint(0, most))]

    def single_level(self):
        names, lines = ["F"], [f"distance {self.pick(*METRICS)}", self.choose("F")]
        if self.random.random() < 0.3:
            names.append("G")
            lines.append(self.choose("G", self.pick("sites", "F", "sites - F")))
        objective = self.expression(names)
        extra = self.random.random()
        if extra < 0.15:
            lines += ["var stock[sites] with min = 0, max = 2, integer = true", "require stock[s] <= 1 for s in F"]
            objective += self.pick(
                " + sum(stock[s] * s.cost for s in F)",
                " - max(stock[s] - s.cost for s in sites)",
                ' + stock["p1"] * stock["p2"] - abs(stock["p0"] - count(F))',
            )
        elif extra < 0.3 and len(names) == 1:
            option = self.pick("", " with optional = true", " with nearest = true")
            lines.append(f"assign [t for t in towns if t.demand > 3] to {self.members(names)} as a{option}")
            lines += self.some(lambda: "require sum(t.demand * a[t, s] for t in towns) <= 12 for s in F", 1)
            objective += f" {self.pick('+', '-')} sum(fare[t, s] * a[t, s] for t in towns for s in sites)"
        lines += self.some(lambda: f"require {self.requirement(names)}", 2)
        lines.append(f"{self.sense()} {objective}")
        if self.random.random() < 0.15:
            lines.append(f"link F as {self.pick('connected', 'complete')} within {self.pick(2, 3)}")
        if self.random.random() < 0.15:
            lines.append(f"then {self.sense()} {self.total(names)}")
        return HEADER + "\n".join(lines)

    def classic(self):
        cost = self.pick(
            "t.demand * dist(t, F)",
            "floor(dist(t, F)) - t.demand",
            "min(dist(t, F), 2) * t.demand",
            "t.demand * (not covered(t, F))",
            "-t.demand * captured(t, F, against = old, ties = split)",
            "min(fare[t, s] for s in F + old)",
            "dist(t, F + old) ^ 2",
        )
        objective = self.pick(
            f"minimize sum({cost} for t in towns)",
            f"maximize 7 - sum({cost} for t in towns)",
            f"minimize sum({cost} for t in towns) + sum(s.cost - 2 for s in F)",
            f"minimize max({cost} for t in towns)",
            f"maximize min(-({cost}) for t in towns) / 2",
        )
        covers = self.some(lambda: f"require {self.pick('covered(t, F)', 'dist(t, F) <= 3')} for t in towns", 1)
        lines = [f"distance {self.pick(*METRICS, 'fare')}", self.choose("F"), *self._side_rows("F"), *covers, objective]
        return HEADER + "\n".join(lines)

    def _fairness(self, values):
        averages = ("mean", "min", "gini_average", "harmonic_average", "worst_two", "mostly_least")
        return self.pick(
            *[f"fair({values}, {self.pick(0, 0.5, 0.5, 1, 1.5, 2)}, {self.pick(*averages)})"] * 4,
            f"sum({values}) - 0.5 * envy({values})",
            f"-sum(x ^ {self.pick(1.5, 2, 3)} for x in {values})",
        )

    def allocation(self, has_a_follower):
        """Assignment with capacities, fairness among facilities or clients, and perhaps a follower."""
        option = self.pick("", "", " with optional = true", " with optional = true", " with nearest = true")
        head = """def load(s) = sum(t.demand * a[t, s] for t in towns)
        def worst_two(xs) = k_average(xs, 2)
        def mostly_least(xs) = min_average(xs, 0.3)
        let trips = sum(dist(t, s) * a[t, s] for t in towns for s in F)
        """
        choose = f"choose 2 F from sites{self.pick('', ' with radius = 3', ' with radius = sites.reach')}"
        serve = [f"assign towns to F as a{option}"]
        serve += self.some(
            lambda: self.pick(
                f"require load(s) <= {self.pick(12, 16, '8 + 2 * s.cost')} for s in F",
                f"require load(s) <= {self.pick(12, 16)} * (s in F) for s in sites",
                "require load(s) >= 4 for s in F",
                'require a[towns["p0"], s] == a[towns["p1"], s] for s in F',
            ),
            2,
        )
        served = "[1 + sum((4 - fare[t, s]) * a[t, s] for s in F) for t in towns]"
        fairness = self._fairness(self.pick(*["[load(s) for s in F]"] * 3, served))
        if not has_a_follower:
            goals = self.pick(*[[f"maximize {fairness}"]] * 2, [f"maximize {fairness}", "then minimize trips"])
            goals = self.pick(
                goals, goals, ["maximize sum(load(s) for s in F)", "then minimize trips"], ["minimize trips"]
            )
            return HEADER + head + "\n".join([choose, *serve, *goals])
        wish = self.pick("minimize trips - 3 * sum(a[t, s] for t in towns for s in F)", f"maximize {fairness}")
        leader, follower = self.pick(
            ([choose, f"maximize {fairness} - 0.1 * trips"], [*serve, wish]),
            ([choose, "minimize trips + sum(s.cost for s in F)"], [*serve, wish]),
            (
                [choose, *serve, f"maximize {fairness} - sum(load(s) for s in G)"],
                ["choose 1 G from F", f"maximize sum({self.pick('load(s)', 's.cost')} for s in G)"],
            ),
        )
        return (
            HEADER
            + head
            + _blocks([("leader us", leader), (f"follower them {self.pick('', '', 'pessimistic')}", follower)])
        )

    def _side_rows(self, name):
        options = (
            f"sum(s.cost for s in {name}) <= {self.random.randint(3, 9)}",
            f'sites["p1"] {self.pick("in", "not in")} {name}',
            f'sites["p1"] not in {name} or sites["p2"] in {name}',
        )
        return self.some(lambda: f"require {self.pick(*options)}", 1)

    def _contest(self):
        def share(own, rival):
            own, rival = (self.pick(side, side, side, f"{side} + old") for side in (own, rival))
            ties = self.pick("win", "lose", "split")
            return f"sum(t.demand * captured(t, {own}, against = {rival}, ties = {ties}) for t in towns)"

        ours = share("F", "G")
        goals = self.pick(
            (f"maximize {ours}", f"minimize {ours}"),
            (f"minimize 3 - 2 * {ours}", f"minimize {ours}"),
            (f"maximize {ours}", f"maximize {share('G', 'F')}"),
            (f"minimize regret({ours})", f"maximize regret({ours})"),
        )
        pools = "sites", self.pick("sites", "sites", "sites - F")
        return [[self.choose(name, pool), *self._side_rows(name), goal] for name, pool, goal in zip("FG", pools, goals)]

    def _fortification(self):
        standing = self.pick("sites - G + F", "sites - (G - F)", "sites - G + F + old")
        cost = self.pick("t.demand * dist(t, {})", "min(dist(t, {}), 3)", "t.demand * (dist(t, {}) > 1)")
        travel = f"sum({cost.format(standing)} for t in towns)"
        leader = [f"choose {self.pick('1', '2', 'at most 2', '0')} F from {self.pick('sites', 'sites - old')}"]
        follower = [
            f"choose {self.pick('1', '2', 'at most 3', '')} G from {self.pick('sites', 'sites - old', 'sites - F')}"
        ]
        return [*leader, *self._side_rows("F"), f"minimize {travel}"], [
            *follower,
            *self._side_rows("G"),
            f"maximize {travel}",
        ]

    def _assignment(self):
        option = self.pick("", "", " with optional = true", " with split = true")
        rank = self.pick("fare[t, s]", "(fare[t, s] - 1)", "dist(t, s)")
        rule = self.some(lambda: "require sum(a[t, s] for t in towns) <= 2 for s in F", 1) if self.pick(0, 0, 1) else []
        follower = [f"assign [t for t in towns if t.demand > 4] to F as a{option}", *rule]
        follower.append(f"minimize sum({rank} * a[t, s] for t in towns for s in F)")
        revenue = "sum((s.reach - dist(t, s)) * a[t, s] for t in towns for s in F)"
        return [self.choose("F"), f"maximize {revenue} - sum(s.cost for s in F)"], follower

    def _linear(self):
        whole = self.pick("", ", integer = true")
        follower = [
            f"var flow[sites] with min = 0, max = 2{whole}",
            "require sum(s.cost * flow[s] for s in sites) <= 7",
        ]
        follower += self.some(lambda: "require flow[s] <= 1 for s in F", 1)
        gain = self.pick("sum(s.demand * flow[s] for s in sites - F)", "sum(min(flow[s], 1) * s.reach for s in sites)")
        leader = [self.choose("F"), f"{self.sense()} sum((s.reach - 2) * flow[s] for s in sites) + {self.total(['F'])}"]
        if self.pick(0, 1):
            leader = ["var toll with min = 0, max = 3, integer = true", leader[0], leader[1] + " + 0.3 * toll"]
            follower.append('require flow["p1"] + flow["p2"] <= toll')
        return leader, [*follower, f"maximize {gain}"]

    def _raid(self):
        left = self.pick("F - G", "F - G + old")
        loss = f"sum({self.pick(f'min(dist(t, {left}), 6)', f't.demand * (not covered(t, {left}))')} for t in towns)"
        size, gain = self.pick("1", "2", "at most 2"), self.pick(loss, loss, f"{loss} - count(G)", self.total(["G"]))
        return [self.choose("F"), f"minimize {loss}"], [
            f"choose {size} G from {self.pick('F', 'sites - F')}",
            f"maximize {gain}",
        ]

    def _general(self):
        names = ["F", "G"]
        leader = [self.choose("F"), *self.some(lambda: f"require {self.requirement(names, plain=True)}", 1)]
        follower = [self.choose("G", self.pick("sites", "sites", "F", "sites - F"))]
        follower += self.some(lambda: f"require {self.requirement(names, plain=True)}", 1)
        for lines in (leader, follower):
            lines.append(f"{self.sense()} {self.total(names)}")
            if self.random.random() < 0.15:
                lines.append(f"then {self.sense()} {self.total(names)}")
        return leader, follower

    def game(self, kind=None):
        kinds = (
            self._contest,
            self._contest,
            self._fortification,
            self._assignment,
            self._linear,
            *[self._general] * 3,
        )
        leader, follower = (getattr(self, f"_{kind}") if kind else self.pick(*kinds))()
        blocks = [("follower them", follower)]
        if kind is None and self.random.random() < 0.15:
            blocks.append(("follower others", ["choose 1 H from sites", f"{self.sense()} {self.total(['F', 'H'])}"]))
            at = next(k for k, line in enumerate(leader) if line.startswith(("minimize", "maximize")))
            leader[at] += " + sum(s.cost for s in H)"
        text = _blocks([("leader us", leader), *blocks])
        return HEADER + f"distance {self.pick(*METRICS)}\n" + text


def assert_all_methods_agree(text, data, solvers=("auto",)):
    """Returns the structure that the compiler found."""
    problem = locant.parse(text).bind(**data)
    truth = problem.solve(method="enumerate")
    assert truth.status in ("optimal", "infeasible", "unbounded"), text
    explained = problem.explain()
    runs = [(method, "auto") for method in explained["methods"] if method != "enumerate"]
    for method, solver in runs + [("auto", solver) for solver in solvers]:
        found, label = problem.solve(method=method, solver=solver, gap=1e-7), f"{method} on {solver}\n{text}"
        if method == "heuristic" and found.status in ("feasible", "unknown"):
            if found.status == "feasible" and truth.status != "unbounded":
                sign, slack = 1 if found.sense == "minimize" else -1, 1e-5 * (1 + abs(truth.objective))
                assert sign * (found.objective - truth.objective) >= -slack, label
                assert found.bound is None or sign * (found.bound - truth.objective) <= slack, label
            continue
        assert found.status == truth.status, label
        if truth.status == "optimal":
            assert found.verified, label
            values = [found.objective, *found.tie_breakers]
            assert values == pytest.approx([truth.objective, *truth.tie_breakers], rel=1e-5, abs=1e-5), label
    return explained["structure"]
