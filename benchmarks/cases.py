"""The instances of each suite, with the times that their papers print."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Case:
    name: str
    model: str
    files: dict[str, str]
    settings: dict[str, Any]
    group: str = ""
    paper: str = ""

    @property
    def path(self) -> str:
        return str(ROOT / "tests" / "models" / f"{self.model}.loc")

    def tiny(self) -> "Case":
        """The same model and norm on an instance that any method solves at once."""
        files, settings = _TINY[self.model]
        return Case("warm-up", self.model, files, self.settings | settings)


_TINY_MARKET = {"cells": "grid3"}, {"budget": 10, "reach": 1}
_TINY: dict[str, tuple[dict[str, str], dict[str, Any]]] = {
    "p_median_network": ({"roads": "roads12"}, {"p": 2}),
    "p_center_network": ({"roads": "roads12"}, {"p": 2}),
    "p_median": ({"towns": "towns12"}, {"p": 2}),
    "controversial": ({"candidates": "candidates8", "existing": "existing8"}, {"budget": 2}),
    "market_worst_case": _TINY_MARKET,
    "market_regret": _TINY_MARKET,
    "market_stackelberg": _TINY_MARKET,
    "centroid": ({"towns": "towns6"}, {"p": 2, "r": 1}),
    "fortification": ({"cities": "cities12", "depots": "depots6"}, {"q": 2, "r": 2}),
    "multitype_cover": (
        {"buildings": "towns6"},
        {"masts_wanted": 1, "mast_reach": 0.2, "drones_wanted": 2, "drone_reach": 0.15},
    ),
    "linked_cover": ({"towns": "eilon6"}, {"p": 2, "reach": 0.15, "range": 0.3}),
    "ordered_median": ({"towns": "eilon5"}, {"p": 2}),
}

MEDIAN = [
    Case(f"pmed{number}", "p_median_network", {"roads": f"orlib/pmed{number}"}, {"p": p})
    for number, p in [(1, 5), (6, 5), (10, 67), (11, 5), (15, 100), (16, 5)]
]
CENTER = [Case(f"pmed{number}", "p_center_network", {"roads": f"orlib/pmed{number}"}, {"p": 5}) for number in (1, 6)]
BUILD = [Case("median_1000x1000", "p_median", {"towns": "towns1000"}, {"p": 10})]
CONTROVERSIAL = [
    Case(
        "1000_l1",
        "controversial",
        {"candidates": "generated/candidates1000_2d", "existing": "generated/existing1000_2d"},
        {"budget": 250, "norm": "manhattan"},
    )
]

PAPERS = (
    "The papers' seconds are from other hardware and other instances of the same size. Markets: Gentile et al. (2018),"
    " means over nine radii, CPLEX 12.5.1 on an i7-4790; at 7x7 they give only budgets 15 and 25. Fortification:"
    " Pessoa, Poss and Roboredo, London data, CPLEX 12.1 on a Core 2 Duo. Neither gives times for the centroid."
)
_ZERO_SUM, _OTHER = "worst case, centroid and fortification", "regret and Stackelberg"
# Side, budget, squared radius, and the paper's seconds for worst case, regret and Stackelberg.
_MARKETS = [
    (5, 15, 2, ["0.24", "4.52", "0.86"]),
    (7, 20, 4, ["1.92 to 5.19", "18.53 to 57.70", "4.97 to 19.44"]),
    (10, 15, 5, ["10.48", "260.28", "53.43"]),
    (15, 15, 9, ["139.36", "1,197.99", "579.17"]),
    (10, 25, 5, ["60.91", "at least 8,126.38", "374.61"]),
    (15, 25, 5, ["366.90", "6,525.54 (small radii only)", "4,146.96"]),
    (20, 35, 5, ["at least 14,092.73"]),
]
# Depots, q, r, and the paper's seconds.
_FORTIFICATIONS = [
    (40, 4, 2, "2.08"),
    (40, 8, 8, "5,750.22"),
    (50, 10, 10, "36,000 at a 4.55% gap"),
    (60, 12, 5, "8,664.08"),
    (60, 10, 10, "36,000 at a 6.95% gap"),
]
GAMES = [
    Case(
        f"{kind}_{side}x{side}_budget{budget}",
        f"market_{kind}",
        {"cells": f"generated/grid{side}"},
        {"budget": budget, "reach": f"sqrt({squared})"},
        _ZERO_SUM if kind == "worst_case" else _OTHER,
        paper,
    )
    for side, budget, squared, papers in _MARKETS
    for kind, paper in zip(["worst_case", "regret", "stackelberg"], papers)
]
GAMES += [
    Case(f"centroid_{name}", "centroid", {"towns": f"generated/{file}"}, {"p": p, "r": p}, _ZERO_SUM)
    for name, file, p in [("tiny", "towns12", 2), ("100_1", "square100_1", 5), ("100_2", "square100_2", 5)]
]
GAMES += [
    Case(
        f"fortification_{depots}_{q}_{r}",
        "fortification",
        {"cities": "us_cities/cities150", "depots": f"us_cities/depots{depots}"},
        {"q": q, "r": r},
        _ZERO_SUM,
        paper,
    )
    for depots, q, r, paper in _FORTIFICATIONS
]

MULTITYPE = [
    Case(
        f"920_{masts}_{drones}",
        "multitype_cover",
        {"buildings": "blocks/manhattan_top920"},
        {"masts_wanted": masts, "mast_reach": mast_reach, "drones_wanted": drones, "drone_reach": drone_reach},
    )
    for masts, mast_reach, drones, drone_reach in [(5, 0.008, 5, 0.005), (3, 0.012, 4, 0.01)]
]


def linked(instance: str, shape: str, p: int, reach: float, within: float) -> Case:
    settings = {"p": p, "reach": reach, "range": within, "shape": shape}
    return Case(f"{instance}_{shape}_{p}_{reach}_{within}", "linked_cover", {"towns": f"linked/{instance}"}, settings)


LINKED = [
    linked(instance, shape, 6, reach, within)
    for instance, shape, reach, within in [
        ("eilon40_1", "cycle", 0.1, 0.3),
        ("eilon40_1", "line", 0.2, 0.3),
        ("eilon40_1", "matching", 0.2, 0.3),
        ("eilon40_1", "ring_star", 0.1, 0.3),
        ("eilon40_1", "ring_star", 0.1, 0.5),
        ("eilon40_1", "ring_star", 0.2, 0.5),
        ("eilon40_1", "star", 0.2, 0.3),
        ("eilon40_2", "complete", 0.1, 0.3),
        ("eilon40_2", "complete", 0.1, 0.5),
        ("eilon40_2", "complete", 0.2, 0.3),
        ("eilon40_2", "cycle", 0.2, 0.3),
        ("eilon40_2", "line", 0.2, 0.3),
        ("eilon40_2", "matching", 0.2, 0.3),
        ("eilon40_2", "star", 0.2, 0.3),
        ("eilon50", "cycle", 0.2, 0.3),
        ("eilon50", "matching", 0.2, 0.3),
        ("eilon50", "star", 0.2, 0.3),
    ]
]
ORDERED = [
    Case(f"{file}_{name}", "ordered_median", {"towns": f"linked/{file}"}, {"p": 5, "norm": norm, "criterion": "sum"})
    for file in ("eilon20_1", "eilon50")
    for name, norm in [("l1", "manhattan"), ("l2", "euclidean")]
]
