"""Suites in which Locant's own choice of method meets a baseline on the same instances."""

import json
import sys
from collections.abc import Sequence
from dataclasses import replace

from bench import Bench
from cases import PAPERS, Case
from processes import LOCANT, command, timed
from records import GAP, Job, Run, failure
from report import Pair, figure, memory, objective, ratio, seconds, status


def against_method(cases: Sequence[Case], method: str, bench: Bench) -> None:
    report, groups = bench.report, {}
    has_papers = any(case.paper for case in cases)
    report.table(*titles("auto", method), "Route", *["Paper's s (other hardware and instances)"] * has_papers)
    for case in cases:
        ours = timed(bench.job(case, "with_locant.solve", bench.locant_limit))
        theirs = baseline(ours, bench.job(case, "with_locant.solve", bench.baseline_limit(ours), method))
        pair = checked(bench, case.name, ours, theirs)
        groups.setdefault(case.group, []).append(pair)
        report.row(*cells(case.name, *pair), ours.extras.get("method", "–"), *[case.paper or "–"] * has_papers)
    for group, pairs in groups.items():
        report.mean(f"In process, {group}" if group else "In process", pairs)
    if has_papers:
        report.paragraph(PAPERS)


def against_spopt(cases: Sequence[Case], problem: str, bench: Bench) -> None:
    report, inside, whole = bench.report, [], []
    # Untimed, so that spopt's first timed import finds its files cached, as Locant's command does.
    command([sys.executable, "-c", "import spopt.locate"], 120)
    report.table(*titles("Locant", "spopt"), "spopt's s in HiGHS", "Locant whole s", "spopt whole s", "Whole ratio")
    for case in cases:
        job = bench.job(case, "with_locant.solve", bench.locant_limit)
        ours = timed(job)
        ours_whole = ours if ours.failed else _whole_process(case, job)
        theirs = baseline(ours, bench.job(case, f"with_spopt.{problem}", bench.baseline_limit(ours)))
        ours, theirs = checked(bench, case.name, ours, theirs)
        if not (ours.failed or theirs.failed):
            ours_whole, theirs = checked(bench, f"{case.name} as a whole process", ours_whole, theirs)
        theirs_whole = replace(theirs, seconds=theirs.seconds + theirs.startup, limit=theirs.limit + theirs.startup)
        inside.append((ours, theirs))
        whole.append((ours if ours.failed else ours_whole, theirs_whole))
        in_highs = theirs.extras.get("highs_seconds")
        report.row(
            *cells(case.name, ours, theirs),
            "–" if in_highs is None else figure(in_highs),
            *map(seconds, whole[-1]),
            ratio(theirs_whole, whole[-1][0]),
        )
    report.mean("In process", inside)
    report.mean("As whole processes", whole)
    report.paragraph(
        "Locant's whole process is `locant solve`, the median of three. spopt's is its time to start and import plus"
        " its time in process, which spares it the exit."
    )


def baseline(ours: Run, job: Job) -> Run:
    """Not worth waiting for when there is nothing to compare it with."""
    return Run("skipped") if ours.failed else timed(job)


def _whole_process(case: Case, job: Job) -> Run:
    arguments = [LOCANT, "solve", job.model, "--json", f"--gap={GAP}", "--threads=1", f"--time-limit={job.limit}"]
    for name, value in job.given.items():
        arguments += ["--data" if name in case.files else "--set", f"{name}={value}"]
    runs = []
    for _ in range(3):
        run, output = command(arguments, job.limit)
        if run.finished:
            answer = json.loads(output)
            run = replace(run, **{key: answer[key] for key in ("status", "objective", "gap", "sense")})
        if not run.finished:
            return run
        runs.append(run)
    return sorted(runs, key=lambda run: run.seconds)[1]


def checked(bench: Bench, name: str, ours: Run, theirs: Run) -> Pair:
    """A row whose sides contradict each other becomes a failure, and so stays out of the means."""
    if _refutes(ours, theirs, ours.sense) or _refutes(theirs, ours, ours.sense):
        message = f"the objectives disagree: {ours.objective} ({ours.status}) and {theirs.objective} ({theirs.status})"
        ours = replace(failure(message), objective=ours.objective)
    bench.report.check(name, ours)
    bench.report.check(f"{name}, baseline", theirs)
    return ours, theirs


def _refutes(plan: Run, proof: Run, sense: str | None) -> bool:
    """Whether one side's plan, finished or not, beats the other's optimum by more than the gap allows."""
    if plan.objective is None or proof.objective is None or not proof.finished:
        return False
    gain = (plan.objective - proof.objective) * (1 if sense == "maximize" else -1)
    return gain > (GAP + 1e-5) * abs(proof.objective) + 1e-6


def titles(ours: str, theirs: str) -> list[str]:
    figures = [f"{side} {title}" for title in ("objective", "status", "MB") for side in (ours, theirs)]
    return ["Case", f"{ours} s", f"{theirs} s", "Ratio", *figures]


def cells(name: str, ours: Run, theirs: Run) -> list[str]:
    figures = [cell(run) for cell in (objective, status, memory) for run in (ours, theirs)]
    return [name, seconds(ours), seconds(theirs), ratio(theirs, ours), *figures]
