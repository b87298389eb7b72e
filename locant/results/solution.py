"""What a solve returns."""

import csv
import io
import json
import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from locant.compiler.program import Program
from locant.evaluator.core import Evaluator
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Plan, Slot
from locant.evaluator.values import Bag
from locant.lang.diagnostics import Diagnostic, LocantError, UsageError, listing, suggest
from locant.results.decisions import FORMAT, as_plain
from locant.solve.verdict import Verdict

if TYPE_CHECKING:
    import linopy
    import pandas as pd
    import xarray as xr

SUFFIXES = (".json", ".csv")


class Solution:
    """`status` is `optimal`, `feasible`, `infeasible`, `unbounded` or `unknown`. The first two come with a plan."""

    def __init__(
        self, instance: Instance, verdict: Verdict, seconds: dict[str, float], close: Callable[[], Program]
    ) -> None:
        self._instance, self._plan, self._close = instance, verdict.plan, close
        objective, outcome = instance.model.leader.objectives[0], verdict.outcome
        self.status, self.sense, self.method = verdict.status, objective.sense, outcome.method
        self.verified, self.seconds = verdict.is_verified, seconds
        self.diagnostics: list[Diagnostic] = [*instance.warnings, *verdict.notes]
        self.bound = objective.sign * outcome.bound + 0.0 if math.isfinite(outcome.bound) else None
        self.objective: float | None = None
        self.gap: float | None = None
        self.tie_breakers: list[float] = []
        self.decisions: dict[str, Any] = {}
        self.followers: dict[str, float] = {}
        self.reports: dict[str, Any] = {}
        if verdict.plan is not None:
            self._read_off(verdict.plan)

    def _read_off(self, plan: Plan) -> None:
        instance, model = self._instance, self._instance.model
        evaluate = Evaluator(instance, plan)
        self.objective, *self.tie_breakers = (evaluate.number(o.value) + 0.0 for o in model.leader.objectives)
        if self.bound is not None:
            apart = abs(self.objective - self.bound)
            self.gap = apart / abs(self.objective) if self.objective else None if apart else 0.0
        self.decisions = {slot.name: as_plain(instance, slot, plan[slot]) for slot in instance.slots}
        for follower in instance.followers:
            value = follower.player.objectives[0].value
            self.followers[follower.name] = Evaluator(instance, plan, follower.bindings).number(value) + 0.0
        for report in model.reports:
            for name, bindings in instance.copies(report.name, report.each):
                try:
                    self.reports[name] = self._plain(Evaluator(instance, plan, bindings)(report.value))[0]
                except LocantError as error:
                    # The plan is worth more than one figure about it.
                    fault = error.diagnostics[0]
                    message = f"the report `{name}` has no value: {fault.message}"
                    self.reports[name] = None
                    self.diagnostics.append(Diagnostic(message, fault.span, fault.help, severity="warning"))

    def _plain(self, column: Any) -> list[Any]:
        if isinstance(column, Bag):
            bag = column.spread()
            items = self._plain(bag.items)
            return [items[start:end] for start, end in zip(bag.ptr[:-1], bag.ptr[1:])]
        if column.dtype.kind == "i":
            return self._instance.labels(column)
        words = self._instance.data.words
        return [
            words.text(value) if is_text else value for value, is_text in zip(column.tolist(), words.is_text(column))
        ]

    def __repr__(self) -> str:
        return f"<Solution {self.status}: objective {self.objective}, bound {self.bound}, by {self.method}>"

    def __iter__(self) -> Iterator[str]:
        return iter(self.decisions)

    def __getitem__(self, name: str) -> "pd.DataFrame":
        """A decision: the rows of its members, its points, or its indices and values."""
        from locant.results.tables import as_frame

        plan = self._found_plan()
        slots: dict[str, Slot] = {slot.name: slot for slot in plan}
        if name not in slots:
            raise KeyError(f"no decision `{name}`; {suggest(name, slots, 'decisions')}")
        return as_frame(self._instance, slots[name], plan[slots[name]])

    def _found_plan(self) -> Plan:
        if self._plan is None:
            raise LocantError(f"there is no plan: the status is `{self.status}`")
        return self._plan

    def to_xarray(self) -> "xr.Dataset":
        from locant.results.tables import as_dataset

        figures = {name: getattr(self, name) for name in ("status", "sense", "objective", "bound", "gap", "method")}
        attributes = {name: value for name, value in figures.items() if value is not None}
        dataset: xr.Dataset = as_dataset(self._instance, self._found_plan(), attributes)
        return dataset

    def to_linopy(self) -> "linopy.Model":
        """One single-level program, with the rows that the proof needs."""
        from locant.backends.linopy_model import to_linopy

        return to_linopy(self._close())

    def to_dict(self) -> dict[str, Any]:
        """The result format. JSON has no infinity, so such a figure is null."""
        names = "status sense objective bound gap verified method seconds decisions followers reports tie_breakers"
        result = {"format": FORMAT} | {name: _finite(getattr(self, name)) for name in names.split()}
        result["tie_rule"] = "optimistic" if self._instance.followers else None
        return result | {"diagnostics": [diagnostic.to_dict() for diagnostic in self.diagnostics]}

    def save(self, path: str | os.PathLike[str]) -> None:
        """`.json` is the whole result, and `.csv` the decisions. A failure leaves any earlier file as it was."""
        path = check_output(path, SUFFIXES)
        text = json.dumps(self.to_dict(), ensure_ascii=False) + "\n" if path.suffix.lower() == ".json" else self._csv()
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            draft.write_text(text, encoding="utf-8", newline="")
            os.replace(draft, path)
        except OSError as error:
            draft.unlink(missing_ok=True)
            raise UsageError(f"cannot write {path}: {(error.strerror or str(error)).lower()}") from None

    def _csv(self) -> str:
        rows: list[list[Any]] = []
        for slot in self._instance.slots if self.decisions else ():
            value = self.decisions[slot.name]
            if slot.kind == "place":
                axes = self._instance.space.axis_names
                value = [[k + 1, axis, c] for k, point in enumerate(value) for axis, c in zip(axes, point)]
            cells = [[v, 1] for v in value] if slot.kind == "choose" else value if slot.axes else [[value]]
            rows += [[slot.name, *row] for row in cells]
        width = max((len(row) - 2 for row in rows), default=1)
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["decision", *(f"id{k + 1}" if k else "id" for k in range(width)), "value"])
        writer.writerows([*row[:-1], *[""] * (width + 2 - len(row)), row[-1]] for row in rows)
        return text.getvalue()


def check_output(path: str | os.PathLike[str], suffixes: tuple[str, ...] = SUFFIXES) -> Path:
    """Refuses a file that could not be written, so that no solve is lost to it."""
    path = Path(path)
    if path.suffix.lower() not in suffixes:
        raise UsageError(f"cannot write {path}: unknown file type", help=f"end its name in {listing(suffixes, 'or')}")
    if not path.parent.is_dir():
        raise UsageError(f"cannot write {path}: there is no folder {path.parent}")
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise UsageError(f"cannot write {path}: {'it is a folder' if path.is_dir() else 'permission denied'}")
    return path


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else None
    return bool(value) if isinstance(value, np.bool_) else value
