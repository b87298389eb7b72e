"""Whole commands on small models, against the time to import NumPy."""

import sys

from bench import Bench
from cases import ROOT
from processes import LOCANT, command
from records import Run
from report import ratio, seconds

ROUNDS = 11
YARDSTICK = 'python -c "import numpy"'
COMMANDS = {
    f"{verb}_{example}": [LOCANT, verb, str(ROOT / "locant" / "stdlib" / "models" / f"{example}.loc")]
    for verb, example in [("check", "p_median"), ("solve", "p_median"), ("solve", "centroid")]
}


def startup(names: list[str], bench: Bench) -> None:
    report = bench.report
    commands = {YARDSTICK: [sys.executable, "-c", "import numpy"]} | {name: COMMANDS[name] for name in names}
    runs: dict[str, list[Run]] = {name: [] for name in commands}
    # Interleaved, so that a slow spell of the machine falls on all alike. The first round only fills the caches.
    for _ in range(1 + ROUNDS):
        for name, arguments in commands.items():
            if all(run.finished for run in runs[name]):
                runs[name].append(command(arguments, bench.locant_limit)[0])
    medians = {name: _median(series) for name, series in runs.items()}
    report.paragraph(f"Medians of {ROUNDS} interleaved runs of `locant check` and `locant solve` on ready-made models.")
    report.table("Command", "s", "Times NumPy's import")
    for name, run in medians.items():
        report.check(name, run)
        report.row(f"`{name}`", seconds(run), ratio(run, medians[YARDSTICK]))


def _median(series: list[Run]) -> Run:
    return sorted(series[1:], key=lambda run: run.seconds)[ROUNDS // 2] if series[-1].finished else series[-1]
