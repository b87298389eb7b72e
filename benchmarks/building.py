"""The time and memory to build the compact p-median, without solving it."""

from collections.abc import Sequence
from dataclasses import replace

from bench import Bench
from cases import Case
from processes import timed
from report import memory, ratio, seconds, status

BUILDERS = {"Locant": "with_locant.build", "hand-written linopy": "with_linopy.build", "spopt": "with_spopt.build"}


def building(cases: Sequence[Case], bench: Bench) -> None:
    report, bench = bench.report, replace(bench, instances=bench.instances.only_generated())
    for case in cases:
        report.paragraph(f"{case.name}: seeded random points in the unit square, from the file to the finished model.")
        report.table("Builder", "s", "Status", "Variables", "Rows", "MB")
        runs = {}
        for name, contender in BUILDERS.items():
            limit = bench.baseline_limit(runs["Locant"]) if runs else bench.locant_limit
            run = runs[name] = timed(bench.job(case, contender, limit))
            report.check(f"{case.name}, {name}", run)
            sizes = [f"{run.extras[key]:,}" if key in run.extras else "–" for key in ("variables", "rows")]
            report.row(name, seconds(run), status(run), *sizes, memory(run))
        ours, by_hand, spopt = runs.values()
        report.paragraph(
            f"spopt's time over Locant's: **{ratio(spopt, ours)}**."
            f" Locant's over hand-written linopy's: **{ratio(ours, by_hand)}**."
        )
