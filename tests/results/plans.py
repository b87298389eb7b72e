"""Small models of every kind, each with a plan that is worked out by hand."""

from functools import cache

import pandas as pd

import locant

TOWNS = pd.DataFrame(
    {
        "id": ["01", "02", "03", "04", "05", "06"],
        "name": ["Łódź", "Bree", "Cley", "Deal", "Eye", "Frome"],
        "x": [0, 1, 3, 10, 12, 13],
        "y": [0, 0, 0, 0, 0, 0],
        "people": [10, 2, 1, 2, 8, 2],
        "room": [20, 20, 20, 20, 16, 16],
    }
)
ODD_NAMES = [
    "=1+1",
    "</script><img src=x onerror=\"document.title='run'\">",
    r"$\frac{$ & $x^2$",
    "@SUM(A1)\x07",
    "#N/A",
    "_東京",
]
MEDIAN = "choose 2 F from towns\nminimize sum(t.people * dist(t, F) for t in towns)"
GAME = """
leader us {
    choose 1 ours from towns with radius = 9
    maximize sum(t.people * captured(t, ours, against = theirs, ties = split) for t in towns)
}
follower rival {
    choose 1 theirs from towns with radius = 9
    maximize sum(t.people * captured(t, theirs, against = ours, ties = split) for t in towns)
}
"""
FUTURES = """
scenarios futures
choose 1 masts from towns with radius = 1
each f in futures { choose f.extra drones from towns with radius = 2 }
maximize expected(sum(t.people for t in towns if covered(t, masts + drones[f])) for f in futures)
"""
LINKED = """
place 3 F with radius = 1, region = box([-1, -2], [14, 2])
link F as {} within 10
maximize sum(t.people for t in towns if covered(t, F))
"""
CAPACITATED = """
choose 2 F from towns
assign towns to F as serves with split = true
var spare with min = 1.5
require sum(t.people * serves[t, f] for t in towns) <= 0.75 * f.room for f in F
minimize spare + sum(t.people * dist(t, f) * serves[t, f] for t in towns for f in F)
"""


def solved(text, fix=None, **data):
    return locant.parse(f"points towns\n{text}").bind(**{"towns": TOWNS} | data).solve(fix=fix)


def covering(towns, options, site="01"):
    text = f"choose 1 F from towns with {options}\nmaximize count(t for t in towns if covered(t, F))"
    return solved(text, {"F": [site]}, towns=towns)


_EXAMPLES = {
    "median": lambda: solved(MEDIAN, {"F": ["01", "05"]}),
    "odd": lambda: solved(MEDIAN.replace("2 F", "6 F"), towns=TOWNS.assign(name=ODD_NAMES, y=[0, 4, 8] * 2)),
    "game": lambda: solved(GAME, {"ours": ["02"], "theirs": ["05"]}),
    "futures": lambda: solved(
        FUTURES,
        {"masts": ["01"], "drones[calm]": [], "drones[storm]": ["05"]},
        futures=pd.DataFrame({"id": ["calm", "storm"], "extra": [0, 1]}),
    ),
    "linked": lambda: solved(LINKED.format("line"), {"F": [[0.5, 0], [10, 1], [12.5, 0]]}),
    "capacitated": lambda: solved(CAPACITATED, {"F": ["01", "05"]}),
    "line": lambda: solved(
        'points line with x = "x"\nchoose 1 F from line with radius = 2\nmaximize sum(covered(t, F) for t in line)',
        {"F": ["02"]},
        towns=TOWNS[["id"]],
        line=TOWNS[["id", "x"]],
    ),
    "space": lambda: covering(TOWNS.assign(z=[0, 1, 0, 1, 0, 1]), "radius = 3, distance = manhattan"),
    "globe": lambda: covering(
        pd.DataFrame({"id": ["01", "02", "03"], "lon": [179.5, -179.5, 175], "lat": [60, 60, 61]}), "radius = 100"
    ),
    "table": lambda: solved(
        "table cost[towns, towns]\ndistance cost\n" + MEDIAN,
        {"F": ["01", "05"]},
        towns=TOWNS.drop(columns=["x", "y"]),
        cost=abs(TOWNS.x.to_numpy()[:, None] - TOWNS.x.to_numpy()),
    ),
    "infeasible": lambda: solved(MEDIAN.replace("2 F", "7 F")),
}
NAMES = list(_EXAMPLES)


@cache
def example(name):
    return _EXAMPLES[name]()
