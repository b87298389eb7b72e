"""Locant alone on a seeded sample of the linked covering runs that Blanco and Gázquez published."""

import csv
import random
import statistics
from collections import Counter
from dataclasses import replace

from bench import Bench
from cases import Case, linked
from instances import Instances
from processes import timed_together
from records import GAP, Run
from report import Report, figure, objective, seconds, status

SAMPLE, SEED = 100, 0
METHODS = "conic", "cuts"
Row = dict[str, str]


def sample(instances: Instances) -> list[Row]:
    with open(instances.file("linked/published"), newline="") as file:
        rows = list(csv.DictReader(file))
    return random.Random(SEED).sample(rows, min(SAMPLE, len(rows)))


def as_case(row: Row) -> Case:
    return linked(row["instance"], row["shape"], int(row["p"]), float(row["reach"]), float(row["range"]))


def published(rows: list[Row], bench: Bench) -> None:
    report, results = bench.report, []
    jobs = [replace(bench.job(as_case(row), "with_locant.solve", bench.locant_limit), repeat=False) for row in rows]
    report.paragraph("The verdict is against the higher published value. The published seconds are on other hardware.")
    _head(report)
    for run, row in zip(timed_together(jobs), rows):
        report.check(as_case(row).name, run)
        results.append((row, run))
        _row(report, row, run)

    report.table("Against", "Agree", "Better", "Worse")
    for title, methods in [("the higher value", METHODS), *((method, (method,)) for method in METHODS)]:
        counts = Counter(_verdict(row, run, methods) for row, run in results)
        report.row(title, counts["agrees"], counts["better"], counts["worse"])

    report.table("Solver", f"Proved, of {len(rows)}", "Median s", "Largest s")
    _times(report, "Locant", sum(run.finished for _, run in results), [r.counted for _, r in results if not r.failed])
    for method in METHODS:
        proved = sum(float(row[f"{method}_gap"] or "nan") <= GAP for row in rows)
        _times(report, f"{method} (other hardware)", proved, [float(row[f"{method}_seconds"]) for row in rows])
    report.paragraph(f"Locant's peak: {max(run.megabytes for _, run in results):,.0f} MB.")

    if worse := [(row, run) for row, run in results if _verdict(row, run, METHODS) == "worse"]:
        report.paragraph("The rows that are worse:")
        _head(report)
        for row, run in worse:
            _row(report, row, run)


def _verdict(row: Row, run: Run, methods: tuple[str, ...]) -> str:
    if run.objective is None:
        return "worse"
    # Demands are whole numbers, and the published values carry a solver's rounding.
    gain = round(run.objective - max(float(row[f"{method}_value"]) for method in methods))
    return "better" if gain > 0 else "worse" if gain < 0 else "agrees"


def _head(report: Report) -> None:
    theirs = [f"{method} {title}" for method in METHODS for title in ("value", "gap", "s")]
    report.table("Case", "Verdict", "Locant value", "Locant status", "Locant s", *theirs)


def _row(report: Report, row: Row, run: Run) -> None:
    theirs = []
    for method in METHODS:
        value, gap, spent = (float(row[f"{method}_{key}"] or "nan") for key in ("value", "gap", "seconds"))
        theirs += [f"{value:g}", f"{gap:.1%}" if gap >= 0 else "–", figure(spent)]
    report.row(as_case(row).name, _verdict(row, run, METHODS), objective(run), status(run), seconds(run), *theirs)


def _times(report: Report, solver: str, proved: int, times: list[float]) -> None:
    report.row(solver, proved, *(figure(pick(times)) if times else "–" for pick in (statistics.median, max)))
