"""All of a model's data. Members of all sets are numbered in one sequence, so that sets combine freely."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from locant.data.cells import Column
from locant.data.doubts import doubt_amounts
from locant.data.members import Members
from locant.data.network import Network
from locant.data.ragged import Array
from locant.data.readers import read_network, read_set, read_table
from locant.data.sheet import as_number, as_numbers
from locant.data.sizes import LESS_DATA, within_memory
from locant.data.source import Source
from locant.data.table import Table
from locant.data.vocabulary import Vocabulary
from locant.lang.diagnostics import DataError, Diagnostic, Span
from locant.lang.model import CheckedModel, SetDeclaration, TableDeclaration
from locant.lang.nodes import Kind, Op, walk

_PLAIN_NUMBER = re.compile(r"[-+]?(((0|[1-9][0-9]{0,14})(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?|inf)")
"""Not a code such as 007, nor one with more digits than a float keeps."""


class Dataset:
    def __init__(self, model: CheckedModel, given: Mapping[str, Any]) -> None:
        """Raises only `OutOfMemory`: what is wrong is in `faults`, and what was not given is in `absent`."""
        self.faults: list[Diagnostic] = []
        self.absent: list[SetDeclaration | TableDeclaration] = []
        self.sets: dict[SetDeclaration, Members] = {}
        self.networks: dict[SetDeclaration, Network] = {}
        self.tables: dict[TableDeclaration, Table] = {}
        self.files: list[Path] = []
        self.words = Vocabulary()
        self.size = 0
        metric = model.metric.data if model.metric else None
        self._is_measured = not isinstance(metric, SetDeclaration | TableDeclaration)
        self.is_measured_by_norm = metric in ("lp", "block")
        self._columns: dict[tuple[Members, str, Kind], Array] = {}
        for declaration in model.sets:
            self._load(declaration, given, self._load_set)
        for table in model.tables:
            self._load(table, given, self._load_table)
        self._check_columns(model)

    @property
    def warnings(self) -> list[Diagnostic]:
        sources: list[Members | Network | Table] = [*self.networks.values(), *self.sets.values(), *self.tables.values()]
        # One file may feed several declarations.
        return list(dict.fromkeys(warning for source in sources for warning in source.warnings))

    def _load(self, declaration: Any, given: Mapping[str, Any], load: Callable[[Any, Source], None]) -> None:
        try:
            source = replace(Source.of(declaration, given.get(declaration.name)), is_measured=self._is_measured)
            self.files += [path for path in (source.given, source.nodes) if isinstance(path, Path)]
            if source.given is None:
                self.absent.append(declaration)
            else:
                with within_memory(declaration.span, LESS_DATA):
                    load(declaration, source)
        except DataError as error:
            self.faults += [fault for fault in error.diagnostics if fault not in self.faults]

    def _load_set(self, declaration: SetDeclaration, source: Source) -> None:
        if declaration.kind == "network":
            self.networks[declaration] = Network(declaration, *read_network(source))
            members = self.networks[declaration].nodes
        else:
            members = Members(declaration, read_set(source), source.titles)
        self.sets[declaration], members.first = members, self.size
        self.size += len(members)

    def _load_table(self, declaration: TableDeclaration, source: Source) -> None:
        if all(axis in self.sets for axis in declaration.axes):
            rows, columns = (self.sets[axis] for axis in declaration.axes)
            self.tables[declaration] = Table(declaration, rows, columns, read_table(source, rows, columns))

    def _check_columns(self, model: CheckedModel) -> None:
        """A union's members may lack a column that the model reads only from the others; evaluation tells."""
        nodes = [node for node in walk([*model.nodes(), *model.named]) if node.op is Op.COLUMN]
        typed = {(node.args[0], node.data[0]) for node in nodes if node.data[1] is not Kind.CELL}
        for node in nodes:
            name, kind = node.data
            origins = node.args[0].type.origins
            loaded = [members for declaration, members in self.sets.items() if declaration in origins]
            holders = [members for members in loaded if name == "id" or members.find(name) is not None]
            if kind is Kind.CELL and (node.args[0], name) in typed:
                continue
            for members in holders or (loaded[:1] if len(loaded) == len(origins) else []):
                try:
                    if name != "id":
                        self.column(members, name, kind, node.span)
                except DataError as error:
                    known = {fault.message for fault in self.faults}
                    self.faults += [fault for fault in error.diagnostics if fault.message not in known]

    def column(self, members: Members, name: str, kind: Kind, span: Span) -> Array:
        key = (members, name, kind)
        if key not in self._columns:
            self._columns[key] = self._read_column(members, name, kind, span)
        return self._columns[key]

    def _read_column(self, members: Members, name: str, kind: Kind, span: Span) -> Array:
        if name == "id":
            return self.words.codes(members.ids)
        at = members.position(name, span)
        if kind is Kind.NUMBER:
            doubt_amounts(members, name, at, members.sheet.numbers(at, span))
            return members.sheet.numbers(at, span)
        texts, cells = members.sheet.texts(at, span), members.sheet.columns[at]
        if kind is Kind.TEXT:
            return self.words.codes(texts)
        numbers = members.sheet.numbers_or_nan(at, span)
        doubt_amounts(members, name, at, numbers)
        if isinstance(cells, np.ndarray) and cells.dtype.kind in "bf":
            return numbers
        is_plain = np.array([bool(_PLAIN_NUMBER.fullmatch(text)) for text in texts])
        if isinstance(cells, Column):
            is_plain |= ~np.isnan(numbers) & (numbers != as_numbers(texts))
        return np.where(is_plain, numbers, self.words.codes(texts))

    def number_from(self, code: float, span: Span) -> float:
        """The number that a text from some column spells, or an error that points at its cell."""
        text = self.words.text(code)
        if not np.isnan(number := as_number(text)):
            return number
        for (members, name, kind), values in self._columns.items():
            if kind is Kind.CELL and len(rows := np.flatnonzero(values == code)):
                at = members.position(name, span)
                raise members.sheet.cell_error(rows[0], at, members.sheet.why_no_number(rows[0], at), span)
        raise DataError(f"`{text}` is not a number", span)

    def split(self, numbers: Array) -> Iterator[tuple[Members, Array | slice]]:
        """Each set that holds some of these members, and which of them."""
        if not numbers.size:
            return
        low, high = numbers.min(), numbers.max()
        for members in self.sets.values():
            end = members.first + len(members)
            if members.first <= low and high < end:
                yield members, slice(None)
            elif low < end and members.first <= high and (inside := (numbers >= members.first) & (numbers < end)).any():
                yield members, inside

    def owner(self, number: int) -> Members:
        return next(self.split(np.array([number])))[0]

    def ids(self, numbers: Array) -> list[str]:
        result = np.empty(len(numbers), dtype=object)
        for members, which in self.split(numbers):
            ids = members.ids
            result[which] = [ids[row] for row in (numbers[which] - members.first).tolist()]
        return list(result)

    def describe(self, number: int) -> str:
        if number >= self.size:
            return "a placed facility"
        members = self.owner(number)
        return f"`{members.ids[number - members.first]}` of {members.name}"
