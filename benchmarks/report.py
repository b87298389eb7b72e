"""Markdown, written as it comes so that an interrupted run keeps its rows."""

import math
import statistics
import sys
from collections.abc import Sequence
from pathlib import Path

from records import Run

Pair = tuple[Run, Run]


class Report:
    def __init__(self) -> None:
        self._copy: Path | None = None
        self.faults: list[str] = []

    def copy_to(self, path: Path) -> None:
        path.write_text("")
        self._copy = path

    def line(self, text: str = "") -> None:
        print(text, flush=True)
        if self._copy:
            with self._copy.open("a", encoding="utf-8") as file:
                print(text, file=file)

    def paragraph(self, text: str) -> None:
        self.line(f"\n{text}")

    def table(self, *titles: str) -> None:
        self.line()
        self.row(*titles)
        self.row("---", *["---:"] * (len(titles) - 1))

    def row(self, *cells: object) -> None:
        self.line(f"| {' | '.join(map(str, cells))} |")

    def fault(self, name: str, message: str) -> None:
        self.faults.append(f"{name}: {' '.join(message.split())}")
        print(f"FAILED {self.faults[-1]}", file=sys.stderr, flush=True)

    def check(self, name: str, run: Run) -> None:
        if run.failed:
            self.fault(name, run.extras.get("message", run.status))

    def mean(self, title: str, pairs: Sequence[Pair]) -> None:
        """Of the baseline's time over Locant's. Rows that Locant did not finish stay in, or it would flatter."""
        usable = [(ours, theirs) for ours, theirs in pairs if not (ours.failed or theirs.failed)]
        if not usable:
            self.paragraph(f"{title}: no row to take a mean of.")
            return
        ratios = [theirs.counted / ours.counted for ours, theirs in usable]
        ours_open, theirs_open = (sum(not run.finished for run in side) for side in zip(*usable))
        mean = f"{_mark(ours_open > 0, theirs_open > 0)}{figure(statistics.geometric_mean(ratios))}×"
        text = f"{title}: geometric mean **{mean}** over {len(usable)} of {len(pairs)} rows"
        text += f"; least ratio {figure(min(ratios))}×; Locant's peak {max(o.megabytes for o, _ in usable):,.0f} MB."
        if ours_open or theirs_open:
            text += f" Left unfinished: {theirs_open} by the baseline, {ours_open} by Locant."
        self.paragraph(text)


def figure(value: float) -> str:
    """Three significant digits, with no exponent."""
    return f"{value:,.{max(0, 2 - math.floor(math.log10(value)))}f}" if value > 0 else "0"


def seconds(run: Run) -> str:
    return "–" if run.failed or run.status == "skipped" else f"{'' if run.finished else '≥ '}{figure(run.counted)}"


def ratio(above: Run, below: Run) -> str:
    if above.failed or below.failed:
        return "–"
    return f"{_mark(not below.finished, not above.finished)}{figure(above.counted / below.counted)}×"


def objective(run: Run) -> str:
    return "–" if run.objective is None else f"{run.objective:.8g}"


def status(run: Run) -> str:
    if run.failed:
        return f"**{run.status}**"
    if run.status == "feasible":
        return "no bound" if run.gap is None else f"gap {run.gap:.2%}"
    return "no plan" if run.status == "unknown" else run.status


def memory(run: Run) -> str:
    return f"{run.megabytes:,.0f}" if run.megabytes else "–"


def _mark(too_high: bool, too_low: bool) -> str:
    return "? " if too_high and too_low else "≤ " if too_high else "≥ " if too_low else ""
