"""One sweep on two workers against the same on one, as whole commands."""

import json
import math
import statistics

from bench import Bench
from cases import Case
from processes import LOCANT, command
from records import GAP
from report import figure, ratio, seconds

CASE = Case("sweep_median_120", "p_median", {"towns": "towns120"}, {})


def sweeping(bench: Bench, runs: int = 40) -> None:
    """Every run is solved to the end: runs that stop at a time limit would speed up whatever the machine did."""
    report, towns = bench.report, bench.instances.generated(CASE.files["towns"])
    sweep = [LOCANT, "sweep", CASE.path, "--data", f"towns={towns}", "--method", "compact", "--json"]
    command([*sweep, "--over", "p=100"], bench.locant_limit)  # fills the caches
    report.paragraph(f"{CASE.name}: {runs} values of p for the compact p-median, from the command's start to its exit.")
    report.table("Workers", "s", "Optimal runs", "Shortest run, s", "Median run, s")
    wholes, objectives = [], []
    for workers in (1, 2):
        name = f"{CASE.name}, --workers {workers}"
        whole, output = command([*sweep, "--over", f"p=6..{5 + runs}", "--workers", str(workers)], bench.locant_limit)
        report.check(name, whole)
        wholes.append(whole)
        if not whole.finished:
            report.row(workers, seconds(whole), "–", "–", "–")
            continue
        rows = [row for row in json.loads(output)["runs"] if row["status"] == "optimal"]
        if len(rows) < runs:
            report.fault(name, f"only {len(rows)} of {runs} runs are optimal")
        times = [row["seconds"] for row in rows] or [0]
        report.row(workers, seconds(whole), len(rows), figure(min(times)), figure(statistics.median(times)))
        objectives.append([row["objective"] for row in rows])
    if not all(math.isclose(min(pair), max(pair), rel_tol=GAP) for pair in zip(*objectives)):
        report.fault(CASE.name, "the two sweeps disagree")
    report.paragraph(f"One worker's time over two workers': **{ratio(*wholes)}**.")
