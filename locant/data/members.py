"""A declared set, loaded: its ids, columns and coordinates."""

import re
from collections.abc import Mapping
from functools import cached_property
from itertools import count

import numpy as np

from locant.data.cells import is_numeric, surely_distinct_names, whole_form
from locant.data.positions import Coordinates, find_column, positions_of
from locant.data.ragged import Array
from locant.data.sheet import Sheet, as_numbers, as_text
from locant.lang.diagnostics import Diagnostic, Span
from locant.lang.model import SetDeclaration

_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)


class Members:
    def __init__(self, declaration: SetDeclaration, sheet: Sheet, titles: Mapping[str, str]) -> None:
        """`titles` gives the data's name for each column that `with` renames."""
        self.declaration, self.name, self.sheet, self._titles = declaration, declaration.name, sheet, titles
        self.first = 0
        """Where its rows start among those of all sets."""
        if not len(sheet):
            raise sheet.error(f"{sheet.name} has no rows, so `{self.name}` is empty")
        for title in titles.values():
            sheet.position(title, f"`{self.name}`", declaration.span)
        self._refuse_totals()
        if (at := self.find("id")) is not None and not surely_distinct_names(sheet.columns[at]):
            self._refuse_repeated_ids()
        has_positions = declaration.kind in ("points", "network")
        positions = positions_of(sheet, titles, self.name, declaration.span) if has_positions else Coordinates()
        self.plane, self.globe, self.crs = positions
        if declaration.kind == "scenarios":
            self._settle_probabilities()

    @property
    def warnings(self) -> list[Diagnostic]:
        return self.sheet.notices

    @property
    def is_located(self) -> bool:
        return self.plane is not None or self.globe is not None

    def __len__(self) -> int:
        return len(self.sheet)

    def find(self, name: str) -> int | None:
        return find_column(self.sheet, self._titles, name)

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

    def rows_of(self, names: list[str]) -> Array:
        """-1 for a name that is no id."""
        rows = np.array([self.row_of.get(name, -1) for name in names], dtype=np.int64)
        unknown = np.flatnonzero(rows < 0)
        rows[unknown] = [self.row_of.get(whole_form(names[at]), -1) for at in unknown]
        return rows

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
        texts = [(at, cells) for at, cells in enumerate(sheet.columns) if not is_numeric(cells)]
        label = next((at for at, cells in texts if _TOTAL.fullmatch(as_text(cells[last]))), None)
        if label is None or last < 2:
            return
        for values in map(as_numbers, sheet.columns):
            if 0 < abs(values[last]) < np.inf and np.isclose(values[:last].sum(), values[last], rtol=1e-6, atol=0):
                raise sheet.cell_error(last, label, "this row adds up the others", help="remove it")

    def _settle_probabilities(self) -> None:
        at = self.find("probability")
        if at is None:
            if alike := [title for title in self.sheet.header if re.fullmatch("p|prob.*", title, re.IGNORECASE)]:
                message = f"`{self.name}` has no column `probability`, so its scenarios are equally likely"
                help = f'to use `{alike[0]}`, say so: `with probability = "{alike[0]}"`'
                self.sheet.notices.append(Diagnostic(message, self.declaration.span, help, severity="warning"))
            self.sheet.add("probability", np.full(len(self), 1 / len(self)))
            return
        probability = self.sheet.numbers(at)
        if len(negative := np.flatnonzero(probability < 0)):
            raise self.sheet.cell_error(negative[0], at, "a probability cannot be negative")
        if abs(probability.sum() - 1) > 1e-6:
            message = f"the probabilities of `{self.name}` in {self.sheet.name} sum to {probability.sum():.9g}, not 1"
            raise self.sheet.error(message, help="with no `probability` column, the scenarios are equally likely")
