"""A declared set, loaded: its ids, columns and coordinates."""

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import count

import numpy as np

from locant.data.ragged import Array
from locant.data.sheet import Sheet, as_numbers, as_text
from locant.lang.diagnostics import Diagnostic, Span
from locant.lang.model import SetDeclaration

_OTHER_NAMES = {"lat": ("lat", "latitude"), "lon": ("lon", "long", "lng", "longitude")}
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)


class Members:
    def __init__(self, declaration: SetDeclaration, sheet: Sheet) -> None:
        self.declaration, self.name, self.sheet = declaration, declaration.name, sheet
        self.first = 0
        """Where its rows start among those of all sets."""
        self.warnings: list[Diagnostic] = []
        if not len(sheet):
            raise sheet.error(f"{sheet.name} has no rows, so `{self.name}` is empty")
        for title in declaration.columns.values() if declaration.kind != "network" else ():
            sheet.position(title, f"`{self.name}`", declaration.span)
        if self.find("id") is not None:
            self._refuse_repeated_ids()
        self._refuse_totals()
        self.plane = self._plane() if declaration.kind == "points" else None
        self.globe = self._globe() if declaration.kind == "points" else None
        if self.globe is not None and "lat" in declaration.columns and "x" not in declaration.columns:
            self.plane = None
        if self.plane is not None and len(self.plane) == 1 and not {"x", "x1"} & declaration.columns.keys():
            self._doubt_line()
        if declaration.kind == "scenarios":
            self._settle_probabilities()

    def __len__(self) -> int:
        return len(self.sheet)

    def find(self, name: str) -> int | None:
        if name in self.declaration.columns and self.declaration.kind != "network":
            return self.sheet.find(self.declaration.columns[name])
        return self.sheet.find(*_OTHER_NAMES.get(name, (name,)))

    def position(self, name: str, span: Span | None) -> int:
        at = self.find(name)
        return self.sheet.position(name, self.name, span) if at is None else at

    @cached_property
    def ids(self) -> list[str]:
        at = self.find("id")
        return [str(row + 1) for row in range(len(self))] if at is None else self.sheet.texts(at)

    @cached_property
    def row_of(self) -> dict[str, int]:
        return dict(zip(self.ids, count()))

    def _refuse_repeated_ids(self) -> None:
        if len(self.row_of) == len(self):
            return
        seen: dict[str, int] = {}
        for row, name in enumerate(self.ids):
            if seen.setdefault(name, row) != row:
                fault = f"the id `{name}` is a duplicate of {self.sheet.row_name(seen[name])}"
                help = 'ids must differ; `with id = "…"` takes them from another column'
                raise self.sheet.cell_error(row, self.position("id", None), fault, help=help)

    def _refuse_totals(self) -> None:
        """A place may be called Total, so the row must also add up the others."""
        sheet, last = self.sheet, len(self) - 1
        label = next((at for at, cells in enumerate(sheet.columns) if _TOTAL.fullmatch(as_text(cells[last]))), None)
        if label is None or last < 2:
            return
        for values in map(as_numbers, sheet.columns):
            if 0 < abs(values[last]) < np.inf and np.isclose(values[:last].sum(), values[last], rtol=1e-6, atol=0):
                raise sheet.cell_error(last, label, "this row adds up the others", help="remove it")

    def _warn(self, message: str, help: str) -> None:
        self.warnings.append(Diagnostic(message, self.declaration.span, help, severity="warning"))

    def _doubt_line(self) -> None:
        if self.globe is not None:
            self.plane = None
        else:
            message = f"`{self.name}` has one coordinate in {self.sheet.name}, so its points lie on a line"
            self._warn(message, 'name the second, `with y = "…"`, or confirm the line, `with x = "x"`')

    def _present(self, names: Iterator[str]) -> list[int]:
        found = []
        while (name := next(names, None)) and (at := self.find(name)) is not None:
            found.append(at)
        return found

    def _plane(self) -> Array | None:
        numbered = self._present(f"x{k}" for k in count(1))
        columns = numbered if "x1" in self.declaration.columns else self._present(iter("xyz")) or numbered
        axes = [f"x{k + 1}" for k in range(len(columns) + 2)] if columns is numbered else ["x", "y", "z"]
        if columns and (stray := [name for name in axes[len(columns) :] if self.find(name) is not None]):
            message = f"{self.sheet.name} has the coordinate `{stray[0]}`, but no `{axes[len(columns)]}`"
            raise self.sheet.error(
                message, self.declaration.span, f'name its column: `with {axes[len(columns)]} = "…"`'
            )
        return np.array([self.sheet.numbers(at, finite=True) for at in columns]) if columns else None

    def _globe(self) -> Array | None:
        columns = self._present(iter(("lon", "lat")))
        if len(columns) < 2:
            return None
        degrees = np.array([self.sheet.numbers(at, finite=True) for at in columns])
        if len(beyond := np.flatnonzero(np.abs(degrees[1]) > 90)):
            fault = f"a latitude lies between -90 and 90, not at {degrees[1, beyond[0]]:g}"
            raise self.sheet.cell_error(beyond[0], columns[1], fault, help="are latitude and longitude swapped?")
        if len(beyond := np.flatnonzero(np.abs(degrees[0]) > 360)):
            fault = f"a longitude lies between -360 and 360, not at {degrees[0, beyond[0]]:g}"
            raise self.sheet.cell_error(beyond[0], columns[0], fault)
        return degrees

    def _settle_probabilities(self) -> None:
        at = self.find("probability")
        if at is None:
            if alike := [title for title in self.sheet.header if re.fullmatch("p|prob.*", title, re.IGNORECASE)]:
                message = f"`{self.name}` has no column `probability`, so its scenarios are equally likely"
                self._warn(message, f'to use `{alike[0]}`, say so: `with probability = "{alike[0]}"`')
            self.sheet.header.append("probability")
            self.sheet.columns.append(np.full(len(self), 1 / len(self)))
            return
        probability = self.sheet.numbers(at)
        if len(negative := np.flatnonzero(probability < 0)):
            raise self.sheet.cell_error(negative[0], at, "a probability cannot be negative")
        if abs(probability.sum() - 1) > 1e-6:
            message = f"the probabilities of `{self.name}` in {self.sheet.name} sum to {probability.sum():.9g}, not 1"
            raise self.sheet.error(message, help="with no `probability` column, the scenarios are equally likely")
