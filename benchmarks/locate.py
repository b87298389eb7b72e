"""The suite `spopt`: each class of spopt.locate beside Locant, for the same optimum in less time."""

from collections.abc import Sequence
from dataclasses import replace

from bench import Bench
from locate_cases import DATA, MODELS, STREETS, WARM_UP, LocateCase
from processes import timed
from records import Job, Run
from report import Pair, objective
from versus import baseline, cells, checked, titles

MOST_MEGABYTES = 2000
# Below this, spopt's time is too short for a comparison to mean much.
LEAST_SECONDS = 1.0
OURS = "with_locant_stages.solve"


def against_each_class(cases: Sequence[LocateCase], bench: Bench) -> None:
    report, slow, differences = bench.report, [], []
    if bench.instances.folder is None:
        report.paragraph("The San Francisco cases need --data, and are left out.")
    report.table(*titles("Locant", "spopt"), "spopt's s in HiGHS", "Route")
    for case in cases:
        job = _job(case, MODELS[case.variant], bench)
        ours = timed(job)
        spopt_job = replace(job, contender="with_spopt_classes.solve", method=case.variant)
        theirs = baseline(ours, replace(spopt_job, limit=bench.baseline_limit(ours)))
        if case.quirk and not ours.failed:
            alike = timed(replace(_job(case, case.quirk.model, bench), repeat=False))
            alike, _ = _compared(bench, f"{case.name} by spopt's rule", alike, theirs)
            differences.append([case.name, case.quirk.rule, *map(objective, (ours, theirs, alike))])
        else:
            ours, theirs = _compared(bench, case.name, ours, theirs)
        in_highs = theirs.extras.get("highs_seconds")
        route = ours.extras.get("method", "–")
        report.row(*cells(case.name, ours, theirs), "–" if in_highs is None else f"{in_highs:.2f}", route)
        _hold_to_limits(bench, case.name, ours, theirs)
        if theirs.counted > LEAST_SECONDS:
            slow.append((ours, theirs))
    report.mean(f"In process, where spopt takes over {LEAST_SECONDS:g} s", slow)
    if differences:
        report.paragraph("Here spopt answers another question. Asked that one, Locant must give spopt's value.")
        report.table("Case", "spopt…", "Locant", "spopt", "Locant by spopt's rule")
        for row in differences:
            report.row(*row)


def _job(case: LocateCase, model: str, bench: Bench) -> Job:
    instances, (tiny_files, tiny_settings) = bench.instances, WARM_UP
    files = {name: instances.given_or_generated(file) for name, file in case.files.items()}
    if "streets" in files:
        model, tiny_files = STREETS + model, tiny_files | {"streets": "streets12"}
    tiny = tiny_settings | {name: instances.generated(file) for name, file in tiny_files.items()}
    return Job(OURS, instances.written("model.loc", DATA + model), case.settings | files, tiny, bench.locant_limit)


def _compared(bench: Bench, name: str, ours: Run, theirs: Run) -> Pair:
    earlier = [run.extras.get("earlier_objectives", []) for run in (ours, theirs)]
    if ours.finished and theirs.finished and earlier[0] != earlier[1]:
        bench.report.fault(name, f"the first objectives disagree: {earlier[0]} and {earlier[1]}")
    return checked(bench, name, ours, theirs)


def _hold_to_limits(bench: Bench, name: str, ours: Run, theirs: Run) -> None:
    if ours.failed or theirs.failed:
        return
    if not ours.finished:
        bench.report.fault(name, "Locant did not prove an optimum")
    elif theirs.finished and LEAST_SECONDS < theirs.seconds < ours.seconds:
        bench.report.fault(name, f"Locant is slower: {ours.seconds:.2f} s against {theirs.seconds:.2f} s")
    if ours.megabytes >= MOST_MEGABYTES:
        bench.report.fault(name, f"Locant took {ours.megabytes:,.0f} MB")
