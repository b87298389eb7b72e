"""The suite `composed`: models that combine the language's constructs, against hand-written programs on HiGHS."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from bench import Bench
from cases import ROOT
from instances import Columns, generate
from processes import timed
from records import Job
from versus import baseline, cells, checked, titles

Given = dict[str, Any]


class Composed(NamedTuple):
    model: str
    recipe: Callable[..., Given]
    size: tuple[int, ...]
    settings: Given
    small_size: tuple[int, ...]
    """For the warm-up and the tests."""
    small_settings: Given

    @property
    def name(self) -> str:
        return f"{self.model}_{'x'.join(map(str, self.size))}"

    def job(self, contender: str, limit: float, method: str = "auto") -> Job:
        given = _as_lists(self.recipe(*self.size)) | self.settings
        small = _as_lists(self.recipe(*self.small_size)) | self.settings | self.small_settings
        return Job(contender, str(ROOT / "tests" / "models" / f"{self.model}.loc"), given, small, limit, method)


def _as_lists(data: Any) -> Any:
    return {name: _as_lists(part) for name, part in data.items()} if isinstance(data, dict) else data.tolist()


def _places(count: int, random: np.random.Generator, **ranges: tuple[int, int]) -> Columns:
    """On a square of 100. Three in four lie in eight districts, which all sets share."""
    centre = np.random.default_rng(0).uniform(12, 88, (2, 8))[:, random.integers(8, size=count)]
    x, y = np.where(random.random(count) < 0.75, random.normal(centre, 7), random.uniform(0, 100, (2, count))).round(3)
    return {"x": x, "y": y} | {name: random.integers(*ends, count, endpoint=True) for name, ends in ranges.items()}


def _city(zones: int, sites: int) -> Given:
    random = np.random.default_rng([zones, sites])
    return {
        "zones": _places(zones, random, demand=(1, 100)),
        "sites": _places(sites, random, bays=(1, 4), area=(10, 40)),
    }


def _stores(count: int) -> Columns:
    return _places(count, np.random.default_rng(count), area=(15, 40))


def _chain(zones: int, sites: int) -> Given:
    return _city(zones, sites) | {"old": _stores(6), "rivals": _stores(15)}


def _formats(zones: int, sites: int) -> Given:
    formats = {"area": np.array([10, 22, 40]), "cost": np.array([3, 5, 8])}
    return _city(zones, sites) | {"rivals": _stores(15), "formats": formats}


def _network(nodes: int) -> Given:
    return {"roads": generate(f"roads{nodes}")}


def _plants(customers: int, sites: int) -> Given:
    """The sites have three times the room that is needed, and economies of scale."""
    random = np.random.default_rng([customers, sites])
    demand, capacity = random.integers(5, 36, customers), random.uniform(10, 160, sites)
    capacity = np.ceil(capacity * 3 * demand.sum() / capacity.sum())
    fixed_cost = (random.uniform(0, 90, sites) + random.uniform(100, 110, sites) * np.sqrt(capacity)).round()
    away = np.linalg.norm(random.random((customers, 1, 2)) - random.random((sites, 2)), axis=2)
    cost = (10 * away * demand[:, None]).round()
    return {"customers": {"demand": demand}, "sites": {"capacity": capacity, "fixed_cost": fixed_cost}, "cost": cost}


def _stages(plants: int, depots: int, customers: int) -> Given:
    """Each site has two to five times an even share of the demand as room. Costs follow no geometry."""
    random = np.random.default_rng([plants, depots, customers])
    demand = random.integers(10, 21, customers)

    def sites(count: int, cost: int) -> Columns:
        capacity = (random.uniform(2, 5, count) * demand.sum() / count).round()
        return {"capacity": capacity, "fixed_cost": random.integers(cost, 1.5 * cost, count)}

    return {
        "plant_sites": sites(plants, 20_000),
        "depot_sites": sites(depots, 8_000),
        "customers": {"demand": demand},
        "inbound": random.integers(35, 46, (plants, depots)),
        "outbound": random.integers(55, 66, (depots, customers)),
    }


_TOWN, _SMALL_TOWN = (300, 60), (40, 14)
_COVER = {"p": 8, "reach": 8}
# Each side condition cuts off the plan that would be best without it.
CASES = [
    Composed("expected_cover", _city, (1000, 80), {"fleet": 25, "busy": 0.35, "reach": 12}, (40, 12), {"fleet": 6}),
    Composed("median_with_cover", _city, _TOWN, _COVER | {"share": 0.41}, _SMALL_TOWN, {"p": 4, "share": 0.223}),
    Composed(
        "cover_with_mean", _city, _TOWN, _COVER | {"mean_distance": 10.45}, _SMALL_TOWN, {"p": 4, "mean_distance": 20}
    ),
    Composed("median_apart", _city, _TOWN, {"p": 8, "spacing": 24}, _SMALL_TOWN, {"p": 4, "spacing": 40}),
    Composed("reliable_median", _city, (150, 40), {"p": 6, "failure": 0.05}, (12, 7), {"p": 3, "failure": 0.2}),
    Composed("worst_failure", _city, (60, 18), {"p": 4}, (15, 10), {"p": 4}),
    Composed("center_by_var", _network, (300,), {"p": 5}, (60,), {"p": 3}),
    Composed("cannibalisation", _chain, (80, 20), {"p": 4, "keep": 0.8}, (15, 8), {"p": 3, "keep": 0.93}),
    Composed("store_formats", _formats, (150, 25), {"budget": 24}, (15, 6), {"budget": 14}),
    Composed("single_source", _plants, (40, 15), {}, (10, 5), {}),
    Composed("single_source", _plants, (150, 15), {}, (12, 4), {}),
    Composed("two_stage", _stages, (15, 30, 60), {}, (3, 5, 10), {}),
]


def composed(cases: Sequence[Composed], bench: Bench) -> None:
    report, pairs = bench.report, []
    report.table(*titles("Locant", "by hand"), "Route")
    for case in cases:
        ours = timed(case.job("with_locant.solve", bench.locant_limit))
        theirs = baseline(ours, case.job("by_hand.solve", bench.baseline_limit(ours), case.model))
        pairs.append(checked(bench, case.name, ours, theirs))
        report.row(*cells(case.name, *pairs[-1]), ours.extras.get("method", "–"))
        if theirs.finished and theirs.seconds > 1 and ours.counted > 3 * theirs.seconds:
            report.fault(case.name, "Locant is over three times slower than a baseline that takes over a second")
    report.mean("From data in memory", pairs)
