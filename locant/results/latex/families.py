"""Gathers a program's blocks into families, and finds each one's entry in `formulas.toml`."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

from locant.compiler.program import Columns, Cones, Exclusive, Program, Rows
from locant.data.ragged import Array

Entry = Mapping[str, str]


@cache
def _formulas() -> dict[str, list[Entry]]:
    return tomllib.loads(Path(__file__).with_name("formulas.toml").read_text(encoding="utf-8"))


def _without_copy(block: str) -> str:
    return re.sub(r"\[.*\]", "", block, flags=re.S)


@dataclass
class VariableFamily:
    name: str
    entry: Entry = field(default_factory=dict)
    """Empty for a block that has no formula."""
    owner: str = ""
    """The decision, follower or line that it is named after."""
    columns: list[Columns] = field(default_factory=list)
    rows: list[Rows] = field(default_factory=list)
    tuples: list[Cones | Exclusive] = field(default_factory=list)

    @property
    def cols(self) -> Array:
        """Its own columns, or those that it mentions."""
        own = [block.start + np.arange(block.size) for block in self.columns]
        return np.concatenate([*own, *(rows.cols for rows in self.rows), *(t.cols.ravel() for t in self.tuples)])

    @property
    def size(self) -> int:
        return sum(c.size for c in self.columns) + sum(map(len, self.rows)) + sum(len(t.cols) for t in self.tuples)


class Families:
    def __init__(self, program: Program, names: Mapping[str, str]) -> None:
        """`names` gives the kind of each decision, and `follower` for each follower."""
        self._names = names
        self._patterns = {
            kind: "|".join(re.escape(name) for name in names if names[name] == kind) or "(?!)"
            for kind in ("choose", "place", "assign", "var", "follower")
        } | {"line": r"line_\d+"}
        self.variables: list[VariableFamily] = []
        self.variables = self._variables(program)
        self._family_of = np.full(len(program.cost), -1)
        for number, family in enumerate(self.variables):
            self._family_of[family.cols] = number
        self.rows = self._rows(program.rows)
        self.cones = self._tuples("cones", program.cones)
        self.pairs = self._tuples("pairs", program.exclusive)

    def name_of(self, block: str) -> str:
        """The copies of an `each` are one family, and so are a template's followers and their coordinates."""
        name = _without_copy(block)
        numbered = re.match(r"(threat|exposure)\d*(_x\d+)?(?=_|$)", name)
        if numbered is None or any(f.owner == numbered[0] for f in self.variables):
            return name
        return numbered[1] + name[numbered.end() :]

    def mentioned(self, cols: Array) -> list[VariableFamily]:
        return [self.variables[number] for number in np.unique(self._family_of[cols]).tolist()]

    def generated(self, names: Iterable[str]) -> list[VariableFamily]:
        found = [self._find("generated", name) for name in dict.fromkeys(names)]
        return [family for family in found if family.entry] or [VariableFamily("generated")]

    def _find(self, table: str, name: str, mentions: Sequence[str] = (), is_helper: bool = False) -> VariableFamily:
        for entry in _formulas()[table]:
            pattern = re.sub(r"<(\w+)>", lambda kind: f"(?P<{kind[1]}>{self._patterns[kind[1]]})", entry["name"])
            if not (match := re.fullmatch(pattern, name)):
                continue
            owner = next(filter(None, match.groupdict().values()), "")
            fits = "with" not in entry or any(re.fullmatch(entry["with"], other) for other in mentions)
            fits &= "alone" not in entry or len(mentions) == 1
            if fits and not (is_helper and owner == name):
                group = next(filter(None, match.groups()), "")
                return VariableFamily(name, {key: text.replace("#1", group) for key, text in entry.items()}, owner)
        return VariableFamily(name)

    def _variables(self, program: Program) -> list[VariableFamily]:
        found: dict[tuple[object, ...], VariableFamily] = {}
        seen, is_named = set[str](), np.zeros(len(program.cost), dtype=bool)
        for block in (block for block in program.columns if block.size):
            name = _without_copy(block.name)
            # A decision may have the name of a helper. It then comes first.
            is_decision = name in self._names and (bool(block.axes) or block.name not in seen)
            name = name if is_decision else self.name_of(name)
            family = self._find("variables", name, is_helper=not is_decision)
            found.setdefault(
                (family.entry.get("symbol", name), family.entry.get("name"), family.owner), family
            ).columns.append(block)
            seen.add(block.name)
            is_named[block.start : block.start + block.size] = True
        edges = np.flatnonzero(np.diff(~is_named, prepend=False, append=False)).reshape(-1, 2).tolist()
        rest = [Columns("aux", start, end - start) for start, end in edges]
        return [*found.values(), *([VariableFamily("aux", columns=rest)] if rest else [])]

    def _rows(self, blocks: list[Rows]) -> list[VariableFamily]:
        found: dict[tuple[object, ...], VariableFamily] = {}
        for rows in filter(len, blocks):
            family = self._find("rows", self.name_of(rows.name), [f.name for f in self.mentioned(rows.cols)])
            math = family.entry.get("math", r"\LINEAR")
            side = relation(rows) if re.search(r"\\(LIMIT|LINEAR)", math) else None
            found.setdefault((family.entry.get("name", family.name), math, family.owner, side), family).rows.append(
                rows
            )
        return list(found.values())

    def _tuples(self, table: str, blocks: Iterable[Cones | Exclusive]) -> list[VariableFamily]:
        found: dict[str, VariableFamily] = {}
        for block in blocks:
            family = self._find(table, self.name_of(block.name))
            found.setdefault(family.entry.get("name", family.name), family).tuples.append(block)
        return [family for family in found.values() if family.size]


def relation(rows: Rows) -> str | None:
    """The one relation of all these rows, if they have one. Rows of negative coefficients are turned round."""
    is_turned = bool(len(rows.coefs) and (rows.coefs < 0).all())
    if (rows.lower == rows.upper).all():
        return "="
    for free, sides in ((rows.lower, (r"\le", r"\ge")), (rows.upper, (r"\ge", r"\le"))):
        if np.isinf(free).all():
            return sides[is_turned]
    return None
