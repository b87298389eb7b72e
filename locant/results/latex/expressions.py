"""An expression, as it was written, in the notation of a paper.

Brackets have a fixed size and only short parts are stacked, so that a long formula can break across lines.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import NamedTuple

from locant.lang import syntax
from locant.lang.builtins import BUILTINS
from locant.lang.syntax import Expression
from locant.results.latex.layout import COMMA
from locant.results.latex.text import numeral, quoted, symbol, width, word

SHORT = 42
"""The widest part that may go where no line can break."""
_RELATIONS = {"<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne", "in": r"\in", "not in": r"\notin"}
_CONSTANTS = {name: record.notation.symbol for name, record in BUILTINS.items() if not record.is_function}


class Binds(IntEnum):
    OR, AND, RELATION, SUM, SERIES, PRODUCT, POWER, ATOM = range(8)


class Math(NamedTuple):
    text: str
    binds: Binds = Binds.ATOM

    def within(self, binds: Binds) -> str:
        return self.text if self.binds >= binds else bracketed(self.text)


def bracketed(text: str, opening: str = "(", closing: str = ")") -> str:
    is_tall = any(sign in text for sign in (r"\sum", r"\frac", r"\min_", r"\max_", r"\begin"))
    return rf"\Bigl{opening} {text} \Bigr{closing}" if is_tall else f"{opening}{text}{closing}"


def indicator(condition: str) -> str:
    return r"\mathbf{1}" + bracketed(condition, "[", "]")


def subscripted(base: str, keys: Iterable[str]) -> str:
    below = COMMA.join(keys)
    if width(below) > SHORT:
        return base + bracketed(below, "[", "]")
    return f"{base}_{{{below.replace(COMMA, ',')}}}" if below else base


@dataclass(frozen=True)
class Printer:
    call: Callable[["Printer", syntax.Call], Math]
    declared: Mapping[str, syntax.Declaration]
    """The model's names that are in scope."""
    local: frozenset[str] = frozenset()
    copies: Mapping[str, str] = field(default_factory=dict)
    """Inside `each`, the index that the block's own names carry."""
    used: dict[str, None] = field(default_factory=dict)
    """The built-in and library names met so far."""

    def binding(self, names: Iterable[str]) -> "Printer":
        return replace(self, local=self.local | set(names))

    def is_given(self, name: str) -> bool:
        return name not in self.local and name not in self.declared

    def number(self, expression: Expression, binds: Binds = Binds.SUM) -> str:
        return self.value(expression).within(binds)

    def value(self, expression: Expression) -> Math:
        math = self.math(expression)
        return Math(indicator(math.text)) if math.binds < Binds.SUM else math

    def condition(self, expression: Expression, binds: Binds = Binds.OR) -> str:
        math = self.math(expression)
        if math.binds >= Binds.SUM and not isinstance(expression, syntax.Call):
            math = Math(rf"{math.text} \ne 0", Binds.RELATION)
        return math.within(binds)

    def members(self, expression: Expression, binds: Binds = Binds.SUM) -> str:
        match expression:
            case syntax.Binary(_, "+" | "-" as operator, left, right):
                is_chain = isinstance(left, syntax.Binary) and left.operator == operator
                sign = r"\cup" if operator == "+" else r"\setminus"
                first = self.members(left, Binds.SUM if is_chain else Binds.SERIES)
                return Math(f"{first} {sign} {self.members(right, Binds.SERIES)}", Binds.SUM).within(binds)
        return self.number(expression, binds)

    def is_set(self, expression: Expression) -> bool:
        match expression:
            case syntax.Name(_, name) if name not in self.local:
                meaning = self.declared.get(name)
                if isinstance(meaning, syntax.Let):
                    return replace(self, local=frozenset()).is_set(meaning.value)
                return isinstance(meaning, syntax.Set | syntax.Choose | syntax.Place)
            case syntax.Binary(_, "+" | "-", left, right):
                return self.is_set(left) or self.is_set(right)
            case syntax.Index(_, owner, _):
                return self.is_set(owner)
            case syntax.Generator(_, syntax.Name(_, name), clauses):
                return any(c.variable and c.variable.text == name and self.is_set(c.value) for c in clauses)
        return False

    def clauses(self, generator: syntax.Generator) -> tuple["Printer", list[str], list[str]]:
        """The scope of the element, the loops and the conditions."""
        inner, loops, conditions = self, [], []
        for variable, value in generator.clauses:
            if variable is None:
                conditions.append(inner.condition(value, Binds.AND))
            else:
                loops.append(rf"{symbol(variable.text)} \in {inner.members(value)}")
                inner = inner.binding([variable.text])
        return inner, loops, conditions

    def math(self, expression: Expression) -> Math:
        match expression:
            case syntax.Number(_, value):
                return Math(text := numeral(value), Binds.PRODUCT if "^" in text else Binds.ATOM)
            case syntax.Text(_, text):
                return Math(quoted(text))
            case syntax.Name() | syntax.Attribute() | syntax.Index():
                return Math(subscripted(*self._indexed(expression)))
            case syntax.Unary(_, "not", operand):
                if isinstance(operand, syntax.Name | syntax.Attribute | syntax.Index):
                    return Math(f"{self.number(operand)} = 0", Binds.RELATION)
                return Math(rf"\lnot {self.condition(operand, Binds.SUM)}", Binds.RELATION)
            case syntax.Unary(_, sign, operand):
                return Math(sign + self.number(operand, Binds.SERIES), Binds.SUM)
            case syntax.Binary():
                return (
                    Math(self.members(expression), Binds.SUM) if self.is_set(expression) else self._binary(expression)
                )
            case syntax.Comparison(_, operands, relations):
                parts = [self.number(operands[0])]
                for relation, operand in zip(relations, operands[1:]):
                    side = self.members if relation.endswith("in") else self.number
                    parts += [_RELATIONS.get(relation, relation), side(operand)]
                return Math(" ".join(parts), Binds.RELATION)
            case syntax.Conditional():
                return self._cases(expression)
            case syntax.List(_, items):
                return Math(bracketed(COMMA.join(map(self.number, items))))
            case syntax.Generator():
                return Math(self.family(expression, is_set=self.is_set(expression)))
            case syntax.Call():
                return self.call(self, expression)

    def family(self, generator: syntax.Generator, is_set: bool) -> str:
        inner, loops, conditions = self.clauses(generator)
        element = inner.number(generator.element)
        if is_set and conditions and len(loops) == 1 and loops[0].startswith(rf"{element} \in"):
            element, loops = loops[0], []
        text = f"{element} : {COMMA.join(loops + conditions)}"
        return bracketed(text, r"\{", r"\}") if is_set else bracketed(text)

    def _indexed(self, expression: Expression) -> tuple[str, list[str]]:
        match expression:
            case syntax.Name(_, name) if self.is_given(name):
                self.used[name] = None
                return _CONSTANTS.get(name) or word(name, "rm"), []
            case syntax.Name(_, name):
                is_copy = name in self.copies and name not in self.local
                is_function = name not in self.local and isinstance(self.declared[name], syntax.Def)
                return word(name, "rm") if is_function else symbol(name), [self.copies[name]] if is_copy else []
            case syntax.Attribute(_, owner, name):
                return symbol(name.text), [self.number(owner)]
            case syntax.Index(_, owner, keys):
                base, earlier = self._indexed(owner)
                return base, [*earlier, *map(self.number, keys)]
        return self.number(expression, Binds.ATOM), []

    def _binary(self, expression: syntax.Binary) -> Math:
        _, operator, left, right = expression
        if operator in ("and", "or"):
            binds = Binds[operator.upper()]
            return Math(rf"{self.condition(left, binds)} \l{operator} {self.condition(right, binds)}", binds)
        a, b = self.value(left), self.value(right)
        match operator:
            case "..":
                return Math(rf"\{{{a.text}{COMMA}\dots{COMMA}{b.text}\}}")
            case "+" | "-":
                return Math(f"{a.text} {operator} {b.within(Binds.SERIES)}", Binds.SUM)
            case "*":
                factor = b.within(Binds.ATOM if r"\bmod" in b.text else Binds.SERIES)
                binds = Binds.SERIES if b.binds is Binds.SERIES else Binds.PRODUCT
                return Math(rf"{a.within(Binds.PRODUCT)} \cdot {factor}", binds)
            case "%":
                return Math(rf"{a.within(Binds.POWER)} \bmod {b.within(Binds.POWER)}", Binds.PRODUCT)
            case "^" if width(b.text) <= SHORT:
                return Math(f"{a.within(Binds.ATOM)}^{{{b.text}}}", Binds.POWER)
            case "^":
                return Math(rf"{a.within(Binds.ATOM)} \mathbin{{\uparrow}} {bracketed(b.text)}", Binds.POWER)
        is_short = max(width(a.text), width(b.text)) <= 1.2 * SHORT
        ratio = (
            rf"\frac{{{a.text}}}{{{b.text}}}"
            if is_short
            else rf"{a.within(Binds.PRODUCT)} \mathbin{{/}} {b.within(Binds.POWER)}"
        )
        return Math(ratio, Binds.PRODUCT) if operator == "/" else Math(bracketed(ratio, r"\lfloor ", r"\rfloor "))

    def _cases(self, expression: Expression) -> Math:
        cases = []
        while isinstance(expression, syntax.Conditional):
            cases.append((self.number(expression.then), rf"\text{{if }} {self.condition(expression.condition)}"))
            expression = expression.otherwise
        cases.append((self.number(expression), r"\text{otherwise}"))
        if sum(max(map(width, column)) for column in zip(*cases)) > 1.4 * SHORT:
            return Math(bracketed(r";\allowbreak\ ".join(rf"{value} \ \allowbreak{when}" for value, when in cases)))
        rows = r" \\ ".join(f"{value} & {when}" for value, when in cases)
        return Math(rf"\begin{{cases}} {rows} \end{{cases}}", Binds.SUM)
