"""Times Locant beside its baselines, and prints Markdown tables.

    python benchmarks/run.py median center --data FOLDER --limit 60 --out results.md

Install Locant from a wheel, with its `bench` extra for spopt. Without --data the instances are generated from
fixed seeds; instances.py lists the files of a data folder. Exits with 1 if a run fails or two objectives disagree,
or if in the suite `spopt` Locant takes 2 GB, or is the slower where spopt takes over a second, or if a case of
the suites `scale`, `deadlines` or `composed` misses its goal.
"""

import argparse
import math
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import cases
import composed
import deadlines
import locate_cases
import machine
import published
import reading
import scaling
import startup
import sweeping
import wordings
from bench import Bench
from building import building
from instances import Instances, MissingData
from locate import against_each_class
from records import GAP
from report import Report
from versus import against_method, against_spopt

# Each suite's own limit, in seconds a run.
LIMITS = {
    "median": 300,
    "center": 300,
    "spopt": 120,
    "build": 300,
    "startup": 60,
    "controversial": 300,
    "games": 300,
    "multitype": 600,
    "linked": 120,
    "published": 60,
    "ordered": 600,
    "composed": 30,
    "wordings": 60,
    "reading": 60,
    "sweep": 600,
    "editing": 60,
    "deadlines": 60,
    "scale": 300,
}
AGAINST_SPOPT = {"median": cases.MEDIAN, "center": cases.CENTER}
AGAINST_METHOD = {
    "controversial": (cases.CONTROVERSIAL, "duality"),
    "games": (cases.GAMES, "cuts"),
    "multitype": (cases.MULTITYPE, "compact"),
    "linked": (cases.LINKED, "compact"),
    "ordered": (cases.ORDERED, "compact"),
}
CHECKOUT = "Locant is imported from a checkout, not from an installed wheel, so these figures are not for quoting."


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def command_line() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("suites", nargs="+", choices=LIMITS, metavar="SUITE", help=", ".join(LIMITS))
    add("--data", type=Path, metavar="FOLDER", help="the instances; generated if not given")
    add("--limit", type=positive, default=math.inf, metavar="SECONDS", help="shortens each suite's limit for a run")
    add("--locant-limit", type=positive, metavar="SECONDS", help="takes the place of --limit on Locant's side")
    add("--enough", type=positive, metavar="RATIO", help="stops a baseline at this multiple of Locant's time")
    add("--only", action="append", default=[], metavar="NAME", help="a case, or a pattern like 'regret*'; repeatable")
    add("--out", type=Path, metavar="FILE.md", help="also writes the report there")
    return parser


def prepare(suite: str, bench: Bench) -> Callable[[], None] | None:
    """The suite's work, or None if --only leaves it none. Missing files show now, before anything is timed."""
    if suite == "startup":
        names = list(filter(bench.wants, startup.COMMANDS))
        return partial(startup.startup, names, bench) if names else None
    if suite == "reading":
        names = list(filter(bench.wants, reading.FILES))
        return partial(reading.reading, names, bench) if names else None
    if suite == "composed":
        listed = [case for case in composed.CASES if bench.wants(case.name)]
        return partial(composed.composed, listed, bench) if listed else None
    if suite == "wordings":
        names = list(filter(bench.wants, wordings.MODELS))
        return partial(wordings.wordings, names, bench) if names else None
    if suite == "scale":
        names = list(filter(bench.wants, scaling.CASES))
        return partial(scaling.scaling, names, bench) if names else None
    if suite == "deadlines":
        probes = [probe for probe in deadlines.CASES if bench.wants(probe[0].name)]
        return partial(deadlines.deadlines, probes, bench) if probes else None
    if suite == "sweep":
        return partial(sweeping.sweeping, bench) if bench.wants(sweeping.CASE.name) else None
    if suite == "editing":
        from editing import editing  # it imports Locant, which may be missing

        return partial(editing, bench) if bench.wants("editing") else None
    if suite == "build":
        chosen = [case for case in cases.BUILD if bench.wants(case.name)]
        return partial(building, chosen, bench) if chosen else None
    if suite == "spopt":
        listed = [*locate_cases.SAN_FRANCISCO * bool(bench.instances.folder), *locate_cases.GENERATED]
        wanted = [case for case in listed if bench.wants(case.name)]
        for file in {file for case in wanted for file in case.files.values()}:
            bench.instances.given_or_generated(file)
        return partial(against_each_class, wanted, bench) if wanted else None
    if suite == "published":
        if bench.instances.folder is None:
            raise MissingData("the suite `published` needs --data, since published values cannot be generated")
        rows = [row for row in published.sample(bench.instances) if bench.wants(published.as_case(row).name)]
        chosen, work = list(map(published.as_case, rows)), partial(published.published, rows, bench)
    elif suite in AGAINST_SPOPT:
        chosen = [case for case in AGAINST_SPOPT[suite] if bench.wants(case.name)]
        work = partial(against_spopt, chosen, suite, bench)
    else:
        listed, method = AGAINST_METHOD[suite]
        chosen = [case for case in listed if bench.wants(case.name)]
        work = partial(against_method, chosen, method, bench)
    for case in chosen:
        for file in case.files.values():
            bench.instances.file(file)
    return work if chosen else None


def header(report: Report, options: argparse.Namespace) -> None:
    report.line("# Locant benchmarks\n")
    report.line(f"- {machine.versions()}")
    report.line(f"- {machine.processor()}")
    report.line("- Data: from the given folder" if options.data else "- Data: generated from fixed seeds")
    report.line(f"- One process at a time, single-threaded except in `sweep` and `scale`; a relative gap of {GAP:g}")
    report.line("- Times in process cover reading, building, solving and Locant's verifying, but no imports or JIT")
    report.line("- A run stopped at its limit counts at that limit: ≥ and ≤ mark bounds, and ? that both sides stopped")
    if options.enough:
        report.line(f"- A baseline is also stopped at {options.enough:g} times Locant's time, but not before 1 s")
    if machine.locant_is_a_checkout():
        report.paragraph(f"**Warning:** {CHECKOUT}")


def main() -> int:
    parser = command_line()
    options = parser.parse_args()
    needed = ["locant", *["spopt", "pulp"] * bool({"build", "spopt", *AGAINST_SPOPT} & set(options.suites))]
    if absent := [package for package in needed if not machine.is_installed(package)]:
        parser.error(f"not installed: {', '.join(absent)}; install Locant with its `bench` extra")
    report = Report()
    with tempfile.TemporaryDirectory() as scratch:
        instances, plan = Instances(options.data and options.data.resolve(), Path(scratch)), []
        try:
            for suite in dict.fromkeys(options.suites):
                limit = min(LIMITS[suite], options.limit)
                locant_limit = min(LIMITS[suite], options.locant_limit or limit)
                bench = Bench(report, instances, options.only, limit, locant_limit, options.enough)
                if work := prepare(suite, bench):
                    plan.append((suite, bench, work))
            if not plan:
                parser.error("--only matches no case of these suites")
            if options.out:
                report.copy_to(options.out)
        except (MissingData, OSError) as error:
            parser.error(str(error))
        header(report, options)
        for suite, bench, work in plan:
            start = time.perf_counter()
            report.paragraph(f"## {suite}")
            apart = f", and {bench.locant_limit:g} s on Locant's side" * (bench.locant_limit != bench.limit)
            report.paragraph(f"Limit: {bench.limit:g} s a run{apart}.")
            work()
            report.paragraph(f"The suite took {time.perf_counter() - start:,.0f} s.")
    if report.faults:
        report.paragraph("## FAILED\n")
        for fault in report.faults:
            report.line(f"- {fault}")
    return 1 if report.faults else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
