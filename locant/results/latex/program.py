"""The single-level program, family by family. Sizes, senses, bounds and big-Ms are read off the program itself."""

import re

import numpy as np

from locant.compiler.program import Columns, Cones, Exclusive, Program, Rows, not_a_separator
from locant.results.explanation import ProgramSize
from locant.results.latex.families import Families, VariableFamily, relation
from locant.results.latex.layout import FormulaLine, bullets, display, subject_to, subsection
from locant.results.latex.linear import limit, linear_form, plain_condition
from locant.results.latex.sources import Sources
from locant.results.latex.symbols import label, variable, with_decision
from locant.results.latex.text import code, numeral, prose, symbol
from locant.results.layout import counted

_BIG_M_TERM = re.compile(r" [-+] M_\{[^}]*\} (\(1 - [^)]*\)|\w_\{\w+\})")
_ABSTRACT = re.compile(r"\b[yf]_|Delta")
_GENERIC = {
    "row": r"\LINEAR",
    "cone": r"\lVert (a_1, \dots, a_n) \rVert_2 \le a_0",
    "SOS1 pair": r"a \, b = 0",
    "": r"\text{further linear rows}",
}
_LEGEND = (
    r"Each $y$ is a condition: a 0/1 variable below, its complement, or a constant. Each $f$ is an affine expression "
    r"in the variables."
)
_DATA = "Capital letters, $a$ and $b$ come from the data."


class ProgramText:
    def __init__(self, program: Program, sources: Sources, kinds: list[str]) -> None:
        """`kinds` says what kind of master this is, where the names of its blocks do not."""
        self._program, self._sources = program, sources
        self.families = found = Families(program, sources.names)
        helpers = [family.name for family in (*found.variables, *found.rows) if family.owner != family.name]
        lazy = [f"lazy {name}" for name in helpers] if "lazy" in kinds else []
        can_be_closed = "both levels" in kinds or any(s is not not_a_separator for s in program.separators)
        self.generated = found.generated([*helpers, *lazy, *kinds]) if can_be_closed else []

    def sections(self, method: str, how: str) -> list[str]:
        found = self.families
        groups = {"row": found.rows, "cone": found.cones, "SOS1 pair": found.pairs, "": self.generated}
        numbered = [(noun, family) for noun, families in groups.items() for family in families]
        lines, notes = [], []
        for number, (noun, family) in enumerate(numbered, 1):
            lines.append(line := self._line(family, noun, f"{'R' if noun else 'G'}{number}"))
            notes.append(f"({line.tag}) {self._note(family, noun, line)}")
        opening = rf"This is what {code(f'locant compile --method {method}')} writes: {prose(how)}. "
        opening += f"It has {ProgramSize.of(self._program)}."
        if self.generated:
            opening += " Without the families marked G, whose rows are generated while solving, it is a relaxation."
        elif self._program.is_relaxation:
            opening += " It is only a relaxation: its optimum is a bound on the model's."
        if self._sources.has_tie_breakers:
            opening += " It has the first objective only."
        is_abstract = any(_ABSTRACT.search(line.formula) for line in lines)
        legend = [
            _LEGEND if is_abstract and all(family.name != "follower" for family in found.variables) else "",
            _DATA,
        ]
        return [
            opening,
            subsection("Variables", bullets(map(self._variable, found.variables))),
            subsection(
                "Objective and rows", *legend, display([self._objective(), *subject_to(lines)], is_numbered=False)
            ),
            bullets(notes),
        ]

    def _names(self, family: VariableFamily) -> str:
        blocks: list[Columns | Rows | Cones | Exclusive] = [*family.columns, *family.rows, *family.tuples]
        names = [family.name] if family.owner else [self.families.name_of(block.name) for block in blocks]
        return ", ".join(map(code, dict.fromkeys(names)))

    def _variable(self, family: VariableFamily) -> str:
        cols, program = family.cols, self._program
        lower, upper, integer = program.lower[cols], program.upper[cols], program.integer[cols]
        low, high = float(lower.min()), float(upper.max())
        opening, closing = "(" if np.isinf(low) else "[", ")" if np.isinf(high) else "]"
        domain = (
            r"\mathbb{R}" if opening + closing == "()" else f"{opening}{numeral(low, 6)}, {numeral(high, 6)}{closing}"
        )
        if integer.all():
            domain = r"\{0, 1\}" if low >= 0 and high <= 1 else rf"\mathbb{{Z}} \cap {domain}"
        domain = rf"\{{{numeral(low, 6)}\}}" if low == high else domain
        size = counted(family.size, "variable")
        if axes := family.columns[0].axes:
            size += " over $" + r" \times ".join(symbol(axis.name) for axis in axes) + "$"
        size += f", in {len(family.columns)} copies" if axes and len(family.columns) > 1 else ""
        size += f", {int(integer.sum()):,} of them integer" if integer.any() and not integer.all() else ""
        size += ", each with bounds of its own" if (lower != low).any() or (upper != high).any() else ""
        means = family.entry.get("means", "a helper of the reformulation")
        means = family.entry.get("if_integer", means) if integer.all() else means
        return (
            rf"${variable(family)} \in {domain}$: {means}. {self._names(family)}: {size}; {self._sources.of(family)}."
        )

    def _objective(self) -> FormulaLine:
        program, terms = self._program, []
        sign = -1.0 if program.maximize else 1.0
        for family in self.families.mentioned(np.flatnonzero(program.cost)):
            cost, name = sign * program.cost[family.cols], variable(family)
            index = match[1] if (match := re.search(r"_\{([^{}]*)\}$", name)) else ""
            total = rf"\sum_{{{index}}} " if family.size > 1 else ""
            if (cost == cost[0]).all():
                factor = "" if abs(cost[0]) == 1 else numeral(abs(cost[0]), 6) + r" \, "
                terms.append(f"{'-' if cost[0] < 0 else '+'} {factor}{total}{name}")
            else:
                weight = f"C^{{{label(family.name)}}}_{{{index}}}"
                terms.append(rf"{'-' if (cost <= 0).all() else '+'} {total}{weight} \, {name}")
        if (offset := sign * program.offset) or not terms:
            terms.append(f"{'-' if offset < 0 else '+'} {numeral(abs(offset), 8)}")
        return FormulaLine(" ".join(terms).removeprefix("+ "), head=r"\max" if program.maximize else r"\min")

    def _line(self, family: VariableFamily, noun: str, tag: str) -> FormulaLine:
        math, over = family.entry.get("math") or _GENERIC[noun], family.entry.get("over")
        if not self._big_m(family):
            math = _BIG_M_TERM.sub("", math)
        if "sign" in family.entry and (choice := plain_condition(family, self.families)):
            math = re.sub(r"y_\{i?j\}", lambda _: variable(choice), math)
        math, rows = with_decision(math, family), Rows.stack("", family.rows)
        if math == r"\LINEAR":
            math, over = linear_form(family, self.families), "k" if family.size > 1 else None
        elif family.rows:
            math = math.replace(r"\LIMIT", limit(rows)).replace(r"\SENSE", relation(rows) or r"\le")
        return FormulaLine(math, rf"\forall\, {over}" if over else "", tag=tag)

    def _big_m(self, family: VariableFamily) -> str:
        names = {rows.name for rows in family.rows}
        worst = max((m for m in self._program.big_ms if m.rows in names), key=lambda m: m.largest, default=None)
        if worst is None:
            return ""
        without_folders = re.sub(r"` at [^`]*[/\\]", "` at ", worst.origin)
        return rf"\textbf{{Big-M}} up to ${numeral(worst.largest, 6)}$: {prose(without_folders)}."

    def _note(self, family: VariableFamily, noun: str, line: FormulaLine) -> str:
        where, means = self._sources.of(family), family.entry.get("means", "")
        if not noun:
            return rf"\textbf{{Generated}} while solving; {where}. {means}"
        parts = [f"{self._names(family)}: {counted(family.size, noun)}; {where}.", means]
        for formula, quantifier, *_ in self._sources.requirements(family.owner):
            parts.append(f"For the requirement ${formula}$" + (f" ${quantifier}$." if quantifier else "."))
        if _ABSTRACT.search(line.formula) or not (family.entry or family.rows):
            mentioned = ", ".join(f"${variable(other)}$" for other in self.families.mentioned(family.cols))
            parts.append(f"Its variables are among {mentioned}.")
        return " ".join(filter(None, [*parts, self._big_m(family)]))
