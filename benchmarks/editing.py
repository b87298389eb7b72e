"""The editor server's diagnostics for a 200-line model, against the time to parse it."""

import gc
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from bench import Bench
from report import figure

from locant.lang.library import library
from locant.lang.loader import parse_model, source_text
from locant.tools.project import Project

ROUNDS = 21
DISTRICTS = 10
_DISTRICT = """\
# District {k}: depots that serve its towns, and stations that cover them.
param p{k} = 2
param reach{k} = 0.{k}5
points towns{k} from "towns.csv"
choose p{k} depots{k} from towns{k}
choose at most 3 stations{k} from towns{k} with radius = reach{k}
assign towns{k} to depots{k} as serves{k} with split = true
var stock{k}[towns{k}] with min = 0, max = 50
def load{k}(d) = sum(t.demand * serves{k}[t, d] for t in towns{k})
let travel{k} = sum(t.demand * dist(t, d) * serves{k}[t, d] for t in towns{k} for d in depots{k})
let reached{k} = sum(t.demand for t in towns{k} if covered(t, stations{k}))
let cost{k} = travel{k} + sum(stock{k}[d] * d.cost for d in depots{k}) - reached{k} +
    centdian(dist(t, depots{k}) for t in towns{k}, 0.5)
require load{k}(d) <= stock{k}[d] for d in depots{k}
require sum(d.cost for d in depots{k}) <= budget / {k}
require dist(a, b) >= 0.1 for a in stations{k} for b in stations{k} if a != b
report worst{k} = max(dist(t, depots{k}) for t in towns{k})
report gini{k} = gini_index(load{k}(d) for d in depots{k})
report share{k} = reached{k} / sum(t.demand for t in towns{k})
"""


def model_text(budget: int) -> str:
    numbers = range(1, DISTRICTS + 1)
    total = " +\n    ".join(f"cost{k}" for k in numbers[:-1]) + f" + cost{DISTRICTS}"
    return "".join([f"param budget = {budget}\n", *(_DISTRICT.format(k=k) for k in numbers), f"minimize {total}\n"])


def editing(bench: Bench) -> None:
    report = bench.report
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "model.loc")
        path.with_name("towns.csv").write_text("x,y,demand,cost\n" + "".join(f"{k},{k % 7},3,2\n" for k in range(100)))
        kept = Project()

        def diagnose(project: Project, text: str) -> None:
            project.edit(path, text)
            for fault in project.diagnostics(path):
                report.fault("editing", fault.message)

        works: dict[str, Callable[[str], object]] = {
            "Parsing": lambda text: parse_model(source_text(path.name, text, path.parent)),
            "Diagnostics, after an edit to the first line": lambda text: diagnose(kept, text),
            "Diagnostics, with nothing remembered": lambda text: diagnose(Project(), text),
        }
        library()
        times: dict[str, list[float]] = {name: [] for name in works}
        # Interleaved, so that a slow spell of the machine falls on all alike. The first round only fills the caches.
        for turn in range(1 + ROUNDS):
            text = model_text(budget=10**turn)
            for name, work in works.items():
                gc.collect()  # Otherwise one work pays for another's garbage.
                start = time.process_time()
                work(text)
                times[name].append(time.process_time() - start)
    medians = {name: statistics.median(series[1:]) for name, series in times.items()}
    report.paragraph(
        f"A model of {text.count(chr(10))} lines, with ten sets of 100 rows. Diagnostics cover syntax, names, types and"
        f" data columns. Medians of {ROUNDS} interleaved runs, in CPU time, with the grammar and library loaded."
    )
    report.table("Work", "ms", "Times parsing")
    for name, seconds in medians.items():
        report.row(name, figure(1000 * seconds), f"{figure(seconds / medians['Parsing'])}×")
