"""A number for each pair of members, from a matrix or from one row a pair."""

import re

import numpy as np

from locant.data import ragged
from locant.data.members import Members
from locant.data.ragged import Array
from locant.data.sheet import Sheet, as_numbers, as_text
from locant.data.sizes import require_memory
from locant.data.spelling import looks_numeric
from locant.lang.diagnostics import DataError, Diagnostic, did_you_mean, listing
from locant.lang.model import TableDeclaration
from locant.runtime.thresholds import threshold

_DENSE_CELLS = 50_000_000
_AS_PAIRS = "list only the pairs that matter, one a row, or use smaller sets"
_ENDS = (("from", "to"), ("origin", "destination"), ("source", "target"))


class Table:
    def __init__(self, declaration: TableDeclaration, rows: Members, columns: Members, given: Sheet | Array) -> None:
        self.declaration, self.name = declaration, declaration.name
        self.rows, self.columns = rows, columns
        self.file = given.name if isinstance(given, Sheet) else f"the data for `{self.name}`"
        self.warnings: list[Diagnostic] = []
        self._strangers: list[DataError] = []
        self._dense: Array | None = None
        if not isinstance(given, Sheet):
            self._take_array(given)
        elif (axes := self._matrix_axes(given)) is not None:
            self._take_matrix(given, *axes)
        else:
            self._take_pairs(given)
        if isinstance(given, Sheet):
            self.warnings[:0] = given.notices
        self._judge_strangers()

    def values(self, row: Array, column: Array) -> Array:
        """By position in each set, broadcast. An absent pair gives the default, or else NaN."""
        if self._dense is not None:
            found = self._dense[row, column]
        else:
            key = row * len(self.columns) + column
            at = np.minimum(np.searchsorted(self._keys, key), len(self._keys) - 1)
            found = np.where(self._keys[at] == key, self._values[at], np.nan)
        default = self.declaration.default
        return found if default is None else np.where(np.isnan(found), default, found)

    def holds_distances(self) -> bool:
        """Whether every pair has a value, and none is negative."""
        default = self.declaration.default
        given = self._values if self._dense is None else self._dense
        has_gaps = self._dense is None or bool(np.isnan(given).any())
        return not (given < 0).any() and (not has_gaps or (default is not None and default >= 0))

    def pair_name(self, row: int, column: int) -> str:
        return f"`{self.rows.ids[row]}` of {self.rows.name} and `{self.columns.ids[column]}` of {self.columns.name}"

    def _blank(self, side: Members, top: Members) -> Array:
        require_memory(len(side) * len(top), 8, f"cells of `{self.name}`", help=_AS_PAIRS)
        return np.full((len(side), len(top)), np.nan)

    def _take_array(self, array: Array) -> None:
        shape = (len(self.rows), len(self.columns))
        if array.shape != shape:
            raise DataError(
                f"{self.file} has the shape {array.shape}, but its sets have {shape[0]} and {shape[1]} members"
            )
        self._dense = as_numbers(array.ravel()).reshape(shape)
        if len(bad := np.argwhere(np.isnan(self._dense))):
            row, column = bad[0]
            message = f"{self.file}, row {row + 1}, column {column + 1}: no number for {self.pair_name(row, column)}"
            raise DataError(message, help="write `inf` for a pair that is unreachable")

    def _matrix_axes(self, sheet: Sheet) -> tuple[Members, Members] | None:
        """The sets down the side and along the top, if this is a matrix."""
        if not len(sheet) and self.declaration.default is None:
            raise sheet.error(f"{sheet.name} has no rows, so `{self.name}` is empty")
        if self.declaration.keys or self.declaration.value:
            return None
        along = [sum(title in axis.row_of for title in sheet.header[1:]) for axis in (self.rows, self.columns)]
        if not any(along):
            return None
        if any(sheet.header[0] in axis.row_of for axis in (self.rows, self.columns)):
            help = "a list of pairs needs a first line that names its columns, and a matrix a first column of ids"
            raise sheet.error(f"{sheet.name} begins with the id `{sheet.header[0]}`, not a column's name", help=help)
        down = [sum(as_text(cell) in axis.row_of for cell in sheet.columns[0]) for axis in (self.rows, self.columns)]
        is_turned = along[0] + down[1] > along[1] + down[0]
        return (self.columns, self.rows) if is_turned else (self.rows, self.columns)

    def _positions(self, sheet: Sheet, column: int, axis: Members) -> Array:
        names = sheet.texts(column)
        positions = axis.rows_of(names)
        if len(unknown := np.flatnonzero(positions < 0)):
            name = names[unknown[0]]
            fault = f"`{name}` is not an id of {axis.name}"
            self._strangers.append(sheet.cell_error(unknown[0], column, fault, help=_id_help(name, axis)))
        return positions

    def _take_matrix(self, sheet: Sheet, side: Members, top: Members) -> None:
        down = self._positions(sheet, 0, side)
        known = np.flatnonzero(down >= 0)
        if (again := _first_repeat(down[known])) is not None:
            raise sheet.cell_error(known[again], 0, f"the id `{side.ids[down[known[again]]]}` is a duplicate")
        matrix = self._blank(side, top)
        seen: set[str] = set()
        for at, title in enumerate(sheet.header[1:], start=1):
            if title in seen:
                raise sheet.error(f"{sheet.name} has two columns called `{title}`")
            seen.add(title)
            if title not in top.row_of:
                message = f"{sheet.name}, column `{title}`: `{title}` is not an id of {top.name}"
                self._strangers.append(sheet.error(message, help=_id_help(title, top)))
                continue
            pair = (down, np.full(len(down), top.row_of[title]))
            matrix[down[known], top.row_of[title]] = self._numbers(
                sheet, at, known, *pair[:: 1 if side is self.rows else -1]
            )
        self._dense = matrix if side is self.rows else matrix.T
        for axis, filled in ((side, ~np.isnan(matrix).all(axis=1)), (top, ~np.isnan(matrix).all(axis=0))):
            if self.declaration.default is None and len(left_out := np.flatnonzero(~filled)):
                message = f"{sheet.name} leaves out {listing([axis.ids[k] for k in left_out], most=3)} of {axis.name}"
                self.warnings.append(Diagnostic(message, self.declaration.span, severity="warning"))

    def _numbers(self, sheet: Sheet, at: int, used: Array, row: Array, column: Array) -> Array:
        values = sheet.numbers_or_nan(at)[used]
        if len(bad := used[np.isnan(values)]):
            fault = f"{sheet.why_no_number(bad[0], at)}, for {self.pair_name(row[bad[0]], column[bad[0]])}"
            raise sheet.cell_error(bad[0], at, fault, help="write `inf` for a pair that is unreachable")
        return values

    def _pair_columns(self, sheet: Sheet) -> list[int]:
        declaration = self.declaration
        owner = f"`{self.name}`"
        keys = [sheet.position(key, owner, declaration.span) for key in declaration.keys or ()]
        value = [sheet.position(declaration.value, owner, declaration.span)] if declaration.value else []
        stems = [_stem(title) for title in sheet.header]
        for names in ((self.rows.name, self.columns.name), *(_ENDS if self.rows is self.columns else ())):
            pair = [_stem(name) for name in names]
            if not keys and pair[0] != pair[1] and all(stems.count(stem) == 1 for stem in pair):
                keys = [stems.index(stem) for stem in pair]
        if not value and (own := sheet.find(self.name)) is not None and own not in keys:
            value = [own]
        rest = [at for at in range(len(sheet.header)) if at not in keys + value]
        if keys and not value and len(numeric := [at for at in rest if looks_numeric(sheet.columns[at])]) == 1:
            value = numeric
        if (keys and value) or len(sheet.header) == 3:
            return (keys or rest[:2]) + (value or rest[-1:])
        message = f"{sheet.name} is not a matrix with the ids of {self.columns.name} along its top, nor three columns"
        help = f'name the columns: `with keys = ["…", "…"], value = "…"`; they are {listing(sheet.header)}'
        raise sheet.error(message, declaration.span, help)

    def _take_pairs(self, sheet: Sheet) -> None:
        first, second, value = self._pair_columns(sheet)
        row, column = self._positions(sheet, first, self.rows), self._positions(sheet, second, self.columns)
        known = np.flatnonzero((row >= 0) & (column >= 0))
        keys = row[known] * len(self.columns) + column[known]
        if (again := _first_repeat(keys)) is not None:
            at = known[again]
            raise sheet.cell_error(at, second, f"the pair of {self.pair_name(row[at], column[at])} is a duplicate")
        values = self._numbers(sheet, value, known, row, column)
        if len(self.rows) * len(self.columns) <= threshold(_DENSE_CELLS, 0) or not len(keys):
            self._dense = self._blank(self.rows, self.columns)
            self._dense[row[known], column[known]] = values
        else:
            order = np.argsort(keys)
            self._keys, self._values = keys[order], values[order]

    def _judge_strangers(self) -> None:
        """Unknown ids are harmless only if no pair is missing: else one may be a misspelling of it."""
        faults = [diagnostic for error in self._strangers for diagnostic in error.diagnostics][:3]
        if faults and (self._dense is None or np.isnan(self._dense).any()):
            raise DataError(faults)
        self.warnings += [Diagnostic(f"{f.message}, so it is ignored", severity="warning", data=f.data) for f in faults]


def _stem(title: str) -> str:
    """The same for `cities`, `City` and `city_id`."""
    return re.sub(r"(ies|es|s|y|e)\Z", "", re.sub(r"[ _]id\Z", "", title.lower()))


def _first_repeat(keys: Array) -> int | None:
    first, number = ragged.distinct(keys)
    return None if len(first) == len(keys) else int(np.flatnonzero(first[number] != np.arange(len(keys)))[0])


def _id_help(name: str, axis: Members) -> str:
    if same := next((known for known in axis.ids[:20_000] if known.lstrip("0") == name.lstrip("0")), None):
        return f"{axis.name} has `{same}`: ids are text, and a spreadsheet may have dropped leading zeros"
    return (
        did_you_mean(name, axis.ids[:20_000]) or f"ids are text, and those of {axis.name} begin {listing(axis.ids[:3])}"
    )
