"""Every kernel of the product, run as plain Python with its indices checked, does just what its machine code does.

The calls are those of small solves. Nothing is regrouped here, so the two must agree to the last digit.
"""

import copy
import importlib
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import locant
from locant.runtime.jit import Record, runner
from locant.runtime.thresholds import forced_open

LINKED = """place 3 F with radius = 0.2
require dist(F[j], F[j + 1]) <= 0.3 for j in 1..2
maximize sum(t.w for t in T if covered(t, F))"""
COVERED = "maximize sum(t.w for t in T if covered(t, F))"
LOAD = "sum(t.w * serves[t, s] for t in T)"
GAME = """let ours = sum(t.w * captured(t, F, against = G) for t in T)
let theirs = sum(t.cost * captured(t, G, against = F) for t in T)
leader us {{\nchoose F from T\nrequire sum(s.cost for s in F) <= 3.5\n{}\n}}
follower rival {{\nchoose 2 G from T\n{}\n}}"""
PULL = "choose at most 3 F from T\ndef pull(t, k) = sum(s.cost / (0.3 + dist(t, s)) ^ k for s in F)"
SHARE = "sum(t.w * pull(t, 2) / (1 + pull(t, 2)) for t in T)"
MODELS = {
    "median": [(40, "choose 6 F from T\nminimize sum(t.w * dist(t, F) for t in T)")],
    "cover": [
        (60, f"choose F from T with radius = 0.25\nrequire sum(s.cost for s in F) <= 6\n{COVERED}"),
        (80, "choose F from T with radius = 0.3\nrequire covered(t, F) for t in T\nminimize count(F)"),
    ],
    "allocation": [
        (
            14,
            f"choose 3 F from T\nassign T to F as serves\nrequire {LOAD} <= sum(t.w for t in T) / 2.97 for s in F\n"
            "minimize sum(dist(t, s) * serves[t, s] for t in T for s in F)",
        )
    ],
    "fair": [
        (
            12,
            "choose 3 F from T with radius = 0.35\nassign T to F as serves with optional = true\n"
            f"maximize fair([{LOAD} for s in F], 0.3, gini_average)",
        )
    ],
    "linked": [(16, LINKED), (14, f"distance lp(3)\n{LINKED}")],
    "encodings": [
        (12, "choose 3 F from T\nminimize max(sum(t.w * dist(t, F - lost) for t in T) for lost in T)"),
        (12, "choose 3 F from T\nrequire dist(s, F - s) >= 0.5 for s in F\nminimize sum(dist(t, F) for t in T)"),
        (10, f"{PULL}\nrequire sum(t.w / (1 + pull(t, 1)) for t in T) >= 0.15 * sum(T.w)\nmaximize {SHARE}"),
    ],
    "competition": [
        (12, GAME.format("maximize ours", "minimize ours")),
        (10, GAME.format("minimize regret(ours)", "maximize regret(ours)")),
        (10, GAME.format("maximize ours", "maximize theirs")),
    ],
}
"""For each family, numbers of towns and models which between them call all its kernels."""
MOST = {"work": 5_000, "moves": 40, "steps": 5, "rounds": 2}
"""The parameters that say how long a kernel runs, cut down to what Python does quickly."""
CALLS_CHECKED = (1, 2, 5, 20, 100)


def all_kernels():
    root = Path(locant.__file__).parent
    for file in root.rglob("*.py"):
        if "\n@kernel" in file.read_text(encoding="utf-8"):
            importlib.import_module(".".join(file.relative_to(root.parent).with_suffix("").parts))
    return [loop for loop in runner.KERNELS if loop.__module__.startswith("locant.")]


def family_of(loop):
    return loop.__module__.split(".")[-2]


class Checked:
    """An array with no index outside it, from either end. Its whole numbers are Python's, which cannot overflow."""

    def __init__(self, array):
        self.array = array

    def __len__(self):
        return len(self.array)

    def __iter__(self):
        return (self[at] for at in range(len(self)))

    def __getitem__(self, index):
        found = self.array[self._inside(index)]
        return Checked(found) if found.ndim else found if found.dtype.kind == "f" else found.item()

    def __setitem__(self, index, value):
        self.array[self._inside(index)] = value

    def _inside(self, index):
        if isinstance(index, slice):
            is_inside = all(0 <= (end or 0) <= len(self) for end in (index.start, index.stop))
        else:
            is_inside = (min(index) if isinstance(index, tuple) else index) >= 0
        if not is_inside:
            raise IndexError(f"{index} is outside an array of shape {self.array.shape}")
        return index


def checked(part):
    if isinstance(part, Record):
        return SimpleNamespace(**{name: checked(field) for name, field in part.__getstate__().items()})
    return Checked(part) if isinstance(part, np.ndarray) else np.float64(part) if isinstance(part, float) else part


def contents(parts):
    return {name: contents(part.__getstate__()) if isinstance(part, Record) else part for name, part in parts.items()}


def compare(execute, limits, loop, arguments):
    names = runner.KERNELS[loop].parameters
    compiled = {name: min(part, MOST[name]) if name in MOST else part for name, part in zip(names, arguments)}
    compiled, plain = copy.deepcopy(compiled), copy.deepcopy(compiled)
    with np.errstate(all="ignore"):
        result = loop(*map(checked, plain.values()))
    np.testing.assert_equal(execute(limits, loop, tuple(compiled.values())), result, loop.__name__)
    np.testing.assert_equal(contents(compiled), contents(plain), loop.__name__)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("family", sorted({family_of(loop) for loop in all_kernels()}))
def test_kernels_stay_inside_their_arrays_and_agree_with_python(family, monkeypatch):
    execute, counts, compared = runner._execute, Counter(), set()
    kernels = {loop for loop in all_kernels() if family_of(loop) == family}
    for loop in kernels:
        monkeypatch.setitem(runner.KERNELS, loop, runner.KERNELS[loop]._replace(regroups=False, compiled={}))

    def comparing(limits, loop, arguments):
        counts[loop] += 1
        if loop in kernels and counts[loop] in CALLS_CHECKED:
            compare(execute, limits, loop, arguments)
            compared.add(loop)
        return execute(limits, loop, arguments)

    monkeypatch.setattr(runner, "_execute", comparing)
    for size, text in MODELS[family]:
        counts.clear()
        x, y, w, cost = np.random.default_rng(size).random((4, size))
        problem = locant.parse(f"points T\n{text}").bind(T={"x": x, "y": y, "w": 1 + 9 * w, "cost": 1 + cost})
        with forced_open():
            assert problem.solve().status == "optimal"
    assert compared == kernels


@pytest.mark.parametrize("index", [-1, 3, (0, -1), (0, 2), slice(-1, None), slice(1, 4)])
def test_the_check_catches_an_index_outside(index):
    with pytest.raises(IndexError):
        Checked(np.zeros((3, 2)))[index]
