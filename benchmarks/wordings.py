"""Wordings of one model, each against the plainest: they should take one method, and at most twice as much."""

import math
from typing import Any

from bench import Bench
from processes import timed
from records import GAP, Job, Run
from report import memory, objective, ratio, seconds, status

MOST_RATIO, NOTICEABLE_SECONDS = 2.0, 0.5
_CHOOSE = "choose p F from T\n"
_OPEN = "var open[T] with min = 0, max = 1, integer = true\nrequire sum(open[s] for s in T) == p\n"
_COVER = "maximize sum(t.demand for t in T if {})"
# For each model: its points, its number of facilities, and its wordings, the plainest first.
MODELS = {
    "center": (
        "square1000",
        10,
        {
            "max": _CHOOSE + "minimize max(dist(t, F) for t in T)",
            "bounding var": _CHOOSE + "var z with min = 0\nrequire z >= dist(t, F) for t in T\nminimize z",
        },
    ),
    "median": (
        "square1000",
        100,
        {
            "dist": _CHOOSE + "minimize sum(t.demand * dist(t, F) for t in T)",
            "min": _CHOOSE + "minimize sum(min(t.demand * dist(t, s) for s in F) for t in T)",
            "0-1 var": _OPEN + "minimize sum(t.demand * dist(t, [s for s in T if open[s] == 1]) for t in T)",
            "assign": _CHOOSE + "assign T to F as a\n"
            "minimize sum(t.demand * dist(t, s) * a[t, s] for t in T for s in F)",
        },
    ),
    "cover": (
        "square5000",
        10,
        {
            "covered": _CHOOSE + _COVER.format("covered(t, F, within = 300)"),
            "any": _CHOOSE + _COVER.format("any(dist(t, s) <= 300 for s in F)"),
            "dist": _CHOOSE + _COVER.format("dist(t, F) <= 300"),
            "textbook": _OPEN + "var y[T] with min = 0, max = 1\n"
            "require y[t] <= sum(open[s] for s in T if dist(t, s) <= 300) for t in T\n"
            "maximize sum(t.demand * y[t] for t in T)",
        },
    ),
}


def wordings(names: list[str], bench: Bench) -> None:
    report = bench.report
    report.table("Model", "Wording", "Method", "Status", "Objective", "s", "MB", "Time over the plainest")
    for name in names:
        points, count, texts = MODELS[name]
        given, tiny = ({"T": bench.instances.generated(file), "p": p} for file, p in ((points, count), ("square30", 3)))
        plain = None
        for wording, text in texts.items():
            run = timed(Job("wordings.solve", f"points T\nparam p\n{text}", given, tiny, bench.locant_limit))
            plain, label = plain or run, f"{name}, {wording}"
            figures = status(run), objective(run), seconds(run), memory(run), ratio(run, plain)
            report.row(name, wording, run.extras.get("method", "–"), *figures)
            report.check(label, run)
            if plain.finished and (fault := _difference(run, plain)):
                report.fault(label, fault)


def _difference(run: Run, plain: Run) -> str | None:
    if not run.finished or not math.isclose(run.objective, plain.objective, rel_tol=2 * GAP):
        return "it does not prove the plainest wording's optimum"
    if run.seconds > max(MOST_RATIO * plain.seconds, NOTICEABLE_SECONDS):
        return f"it takes over {MOST_RATIO:g}× the time"
    return f"it takes over {MOST_RATIO:g}× the memory" if run.megabytes > MOST_RATIO * plain.megabytes else None


def solve(job: Job) -> tuple[Run, Any]:
    import locant

    solution = locant.parse(job.model).bind(**job.given).solve(gap=GAP, time_limit=job.limit, threads=1)
    return Run(solution.status, objective=solution.objective, extras={"method": solution.method}), solution
