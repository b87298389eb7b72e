"""City-sized problems on clustered data, as whole commands, each beside a run of a tenth of its size."""

import json
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from bench import Bench
from cases import ROOT
from processes import LOCANT, command
from records import GAP, Run
from report import figure, memory, objective, ratio, seconds, status

MOST_MEGABYTES, MOST_TIME_RATIO, MOST_MEMORY_RATIO = 4_000, 15, 12
MEDIAN = """
points clients
points sites
choose 100 depots from sites
minimize sum(c.demand * dist(c, depots) for c in clients)
"""
COVER = """
points clients
points sites
choose 20 stations from sites with radius = 5
maximize sum(c.demand for c in clients if covered(c, stations))
"""


@dataclass(frozen=True)
class Large:
    model: str | Path
    gap: float
    growing: dict[str, int]
    """The sizes of sets, of which the small run has a tenth."""
    steady: dict[str, int]
    budget: float = 0.0


CASES = {
    "median": Large(MEDIAN, 0.01, {"clients": 100_000}, {"sites": 5_000}),
    "cover": Large(COVER, 0.01, {"clients": 1_000_000}, {"sites": 1_000}),
    "controversial": Large(
        ROOT / "tests" / "models" / "controversial.loc",
        GAP,
        {"candidates": 1_000_000, "existing": 250_000},
        {},
        budget=125_000,
    ),
}


def scaling(names: list[str], bench: Bench) -> None:
    report = bench.report
    report.paragraph("From the command's start to its exit, with imports, the summary and a saved result.")
    report.table("Case", "Size", "Status", "Objective", "Gap", "s", "MB")
    growth = []
    for name in names:
        _solved(name, 10, bench)  # fills the caches
        small, large = (_shown(name, divisor, bench) for divisor in (10, 1))
        if small.finished and large.finished:
            more_memory = large.megabytes / small.megabytes
            growth.append((name, ratio(large, small), f"{figure(more_memory)}×"))
            if large.seconds > MOST_TIME_RATIO * small.seconds or more_memory > MOST_MEMORY_RATIO:
                report.fault(name, f"ten times the size costs over {MOST_TIME_RATIO}× or {MOST_MEMORY_RATIO}×")
    report.table("Ten times the size", "Time", "Memory")
    for row in growth:
        report.row(*row)


def _sizes(case: Large, divisor: int) -> dict[str, int]:
    return {name: size // divisor for name, size in case.growing.items()} | case.steady


def _shown(name: str, divisor: int, bench: Bench) -> Run:
    report, run = bench.report, _solved(name, divisor, bench)
    size = ", ".join(f"{count:,} {what}" for what, count in _sizes(CASES[name], divisor).items())
    gap = "–" if run.gap is None else f"{run.gap:.4%}"
    report.row(name, size, status(run), objective(run), gap, seconds(run), memory(run))
    report.check(name, run)
    if not run.failed and (not run.finished or run.megabytes >= MOST_MEGABYTES):
        report.fault(name, f"{size}: no proof within the limit and {MOST_MEGABYTES:,} MB")
    return run


def _solved(name: str, divisor: int, bench: Bench) -> Run:
    case, instances = CASES[name], bench.instances
    model = instances.written(f"{name}.loc", case.model) if isinstance(case.model, str) else str(case.model)
    result = Path(instances.written("result.json", "{}"))
    arguments = [LOCANT, "solve", model, f"--gap={case.gap}", f"--time-limit={bench.locant_limit}", f"--out={result}"]
    # A child's peak memory starts from its parent's, so the files are made elsewhere.
    with ProcessPoolExecutor(1) as pool:
        for what, count in _sizes(case, divisor).items():
            arguments.append(f"--data={what}={pool.submit(instances.generated, f'clustered{count}').result()}")
    arguments += [f"--set=budget={case.budget / divisor}"] * bool(case.budget)
    run, _ = command(arguments, bench.locant_limit)
    if run.finished:
        found = json.loads(result.read_text(encoding="utf-8"))
        run.status, run.objective, run.gap = found["status"], found["objective"], found["gap"]
    return run
