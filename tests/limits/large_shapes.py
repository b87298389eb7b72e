"""Models whose memory grows with the square of their points."""

import numpy as np

import locant

SITES = "choose 3 F from T\n"
SQUARE = "var v[T, T] with min = 0, max = 1\n"
SHAPES = {
    "assignment": SITES + "assign T to F as s\nminimize sum(dist(t, f) * s[t, f] for t in T for f in F)",
    "centroid": (
        "leader us {\nchoose 3 F from T\nmaximize sum(captured(t, F, against = G, ties = win) for t in T)\n}\n"
        "follower them {\nchoose 3 G from T\nmaximize sum(captured(t, G, against = F) for t in T)\n}"
    ),
    "farthest": SITES + "maximize sum(dist(t, F) for t in T)",
    "ordered": SITES + "maximize ordered([dist(t, F) for t in T], [k <= 2 for k in 1..count(T)])",
    "wide cover": "choose 3 F from T with radius = 0.5\nmaximize sum(t.x for t in T if covered(t, F))",
    "dispersion": SITES + "maximize min(dist(a, b) for a in F for b in F if a != b)",
    "huff": SITES
    + "def pull(t) = sum(1 / (1 + dist(t, f)) for f in F)\nmaximize sum(pull(t) / (1 + pull(t)) for t in T)",
    "variables": SQUARE + "minimize sum(a.x * b.y * v[a, b] for a in T for b in T)",
    "rows": SQUARE + "var z\nrequire v[a, b] <= z for a in T for b in T\nminimize z",
    "constant": "var z\nrequire z >= sum(a.x * b.y for a in T for b in T if a.x < b.x)\nminimize z",
    "table": "table c[T, T] with default = 5\n" + SITES + "minimize sum(min(c[t, f] for f in F) for t in T)",
    "network": "network R\ndistance R\nchoose 3 F from R\nmaximize sum(dist(r, F) for r in R)",
    "links": SITES + "link F as connected within 2\nminimize sum(f.x for f in F)",
    "placed": (
        "place count(T) / 10 F with region = box([0, 0], [1, 1])\n"
        "minimize sum(dist(t, F) for t in T) + sum(f.x for f in F)"
    ),
}


def bound(shape, size):
    random, ids = np.random.default_rng(0), np.arange(size)
    model = locant.parse("points T\n" + SHAPES[shape])
    data = {
        "T": {"id": ids, "x": random.random(size), "y": random.random(size)},
        "c": {"from": [0], "to": [1], "c": [1.0]},
        "R": {"from": ids, "to": np.roll(ids, 1), "length": random.random(size)},
    }
    return model.bind(**{name: data[name] for name in model.inputs})
