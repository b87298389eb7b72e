"""Random towns, and models on them that no family takes whole."""

import numpy as np

import locant

MEDIAN = "minimize sum(t.w * dist(t, F) for t in T)"
MODELS = {
    "cover_floor": "choose 3 F from T\n"
    f"require sum(t.w for t in T if covered(t, F, within = 22)) >= 0.6 * sum(T.w)\n{MEDIAN}",
    "apart": f"choose 3 F from T\nrequire dist(s, F - s) >= 55 for s in F\n{MEDIAN}",
    "worst_loss": "choose 3 F from T\nminimize max(sum(t.w * dist(t, F - s) for t in T) for s in T)",
    "two_sets": "choose 2 F from T with radius = 25\nchoose at most 2 G from T - F with distance = manhattan\n"
    "maximize sum(t.w * (covered(t, F, times = 2) + covered(t, F + G, within = 20)) for t in T) - 3 * count(G)",
    "fleet": "var n[T] with integer = true, min = 0, max = 1\nrequire sum(n[t] for t in T) <= 4\n"
    "maximize sum(t.w * (1 - 0.4 ^ sum(n[s] for s in T if dist(t, s) <= 30)) for t in T)",
    "huff": "choose at most 3 F from T\ndef pull(t) = sum(s.w / max(dist(t, s), 5) for s in F)\n"
    "maximize sum(t.w * pull(t) / (pull(t) + 1) for t in T) - 2 * count(F)",
}


def towns(seed, count=12):
    rng = np.random.default_rng(seed)
    return {"x": rng.uniform(0, 100, count), "y": rng.uniform(0, 100, count), "w": rng.integers(1, 10, count)}


def problem(text, seed=0, count=12):
    return locant.parse(f"points T\n{text}").bind(T=towns(seed, count))
