"""Checks expressions, expanding each call of a function where it stands."""

from collections.abc import Callable, Sequence
from typing import Any

from locant.lang import operators, syntax
from locant.lang.builtins import as_metric
from locant.lang.diagnostics import Span, suggest
from locant.lang.maker import Maker, TooLarge
from locant.lang.meanings import Builtin, EitherFunction, Function, Meaning, Scope, Typed
from locant.lang.model import TableDeclaration
from locant.lang.nodes import METRIC, NUMBER, UNKNOWN, Kind, Node, Op, list_of

Arguments = Sequence[tuple[syntax.Name | None, Typed]]
_MOST_EXPANDED = 100_000


class ExpressionChecker:
    def __init__(
        self, make: Maker, resolve: Callable[[syntax.Name, Scope], Meaning], knows: Callable[[str], bool]
    ) -> None:
        self.make = make
        self.knows = knows
        self._resolve = resolve
        self._expanding: list[syntax.Def] = []
        self._expanded: dict[tuple[Any, ...], Meaning] = {}
        self._steps = 0

    def _count_step(self) -> None:
        self._steps += 1
        if self._steps > _MOST_EXPANDED:
            message = f"the functions expand to more than the limit of {_MOST_EXPANDED:,} expressions"
            raise TooLarge(message, "gather the repeated calls in a loop")

    def check(self, expression: syntax.Expression, scope: Scope) -> Typed:
        return Typed(self._meaning(expression, scope), expression.span)

    def _meaning(self, expression: syntax.Expression, scope: Scope) -> Meaning:
        make, span = self.make, expression.span
        if self._expanding:
            self._count_step()
        match expression:
            case syntax.Number(_, value) | syntax.Text(_, value):
                return make.constant(value, span)
            case syntax.Name(_, text):
                return scope.names[text] if text in scope.names else self._resolve(expression, scope)
            case syntax.Unary(_, "not", operand):
                return make.negation(make.truth(self.check(operand, scope)), span)
            case syntax.Unary(_, sign, operand):
                number = make.number(self.check(operand, scope))
                return make.apply("negate", [number], span) if sign == "-" else number
            case syntax.Binary(_, operator, left, right):
                return operators.binary(make, operator, self.check(left, scope), self.check(right, scope), span)
            case syntax.Comparison():
                return self._chain(expression, scope)
            case syntax.Conditional(_, condition, then, otherwise):
                truth = make.truth(self.check(condition, scope))
                return self._either(truth, self.check(then, scope), self.check(otherwise, scope), span)
            case syntax.Attribute(_, owner, name):
                return operators.attribute(make, self.check(owner, scope), name, scope)
            case syntax.Index(_, owner, keys):
                return operators.index(make, self._indexed(owner, scope), [self.check(k, scope) for k in keys], span)
            case syntax.Call(_, function, arguments):
                given = [(argument.name, self.check(argument.value, scope)) for argument in arguments]
                return self.call(self.check(function, scope), given, span)
            case syntax.List(_, items):
                nodes, element = make.unified([Typed(make.item(self.check(i, scope)), i.span) for i in items])
                return make.node(Op.LIST, nodes, list_of(element), span)
        assert isinstance(expression, syntax.Generator)
        return self._generator(expression, expression.clauses, scope)

    def _indexed(self, owner: syntax.Expression, scope: Scope) -> Typed:
        """Inside an `each` block a bare name is this copy's, but `F[s]` still names any copy's."""
        given = self.check(owner, scope)
        own_copy = isinstance(given.meaning, Node) and given.meaning.op in (Op.FACILITIES, Op.VALUE)
        if own_copy and scope.copy and isinstance(owner, syntax.Name) and owner.text not in scope.names:
            return self.check(owner, Scope())
        return given

    def _chain(self, chain: syntax.Comparison, scope: Scope) -> Node:
        operands = [self.check(operand, scope) for operand in chain.operands]
        truth, *others = (
            operators.comparison(self.make, left, relation, right, left.span.to(right.span))
            for left, relation, right in zip(operands, chain.relations, operands[1:])
        )
        for other in others:
            truth = self.make.node(Op.AND, (truth, other), NUMBER, chain.span)
        return truth

    def _either(self, condition: Node, then: Typed, otherwise: Typed, span: Span) -> Meaning:
        sides = (then.meaning, otherwise.meaning)
        if all(isinstance(side, Function | Builtin | EitherFunction) for side in sides):
            return EitherFunction(condition, *sides)
        if any(isinstance(side, TableDeclaration) or getattr(side, "type", None) == METRIC for side in sides):
            metrics = as_metric(self.make, then), as_metric(self.make, otherwise)
            return self.make.node(Op.IF, (condition, *metrics), METRIC, span)
        branches, common = self.make.unified([then, otherwise])
        return self.make.node(Op.IF, (condition, *branches), common or UNKNOWN, span)

    def _generator(self, generator: syntax.Generator, clauses: Sequence[syntax.Clause], scope: Scope) -> Node:
        make = self.make
        if not clauses:
            return make.single(make.item(self.check(generator.element, scope)))
        name, given = clauses[0].variable, self.check(clauses[0].value, scope)
        if name is None:
            return make.when(make.truth(given), self._generator(generator, clauses[1:], scope), generator.span)
        over = make.items(given)
        if (column := _column_listed(over)) is not None:
            # Looping over the rows instead lets each use read the column as text or as a number.
            over = make.mapped(over, lambda cell: cell.args[0])
        item = variable = make.variable(name.text, over, name.span)
        if column is not None:
            item = make.node(Op.COLUMN, [variable], column.type, column.span, column.data)
        body = self._generator(generator, clauses[1:], scope.binding({name.text: item}))
        # Over `[]` the body has no types to check by, and never runs.
        return over if over.type == list_of(None) else make.loop(variable, over, body, generator.span)

    def call(self, callee: Typed, arguments: Arguments, span: Span) -> Meaning:
        function = callee.meaning
        if isinstance(function, EitherFunction):
            self._count_step()
            then, otherwise = (
                Typed(self.call(Typed(side, callee.span), arguments, span), span)
                for side in (function.then, function.otherwise)
            )
            return self._either(function.condition, then, otherwise, span)
        if isinstance(function, Function):
            return self._expand(function, arguments, span)
        if not isinstance(function, Builtin):
            is_list = isinstance(function, Node) and function.type.kind is Kind.LIST
            self.make.mismatch(callee, "a function", "index it with `[…]`" if is_list else None)
            values = [given.meaning for _, given in arguments if isinstance(given.meaning, Node)]
            return self.make.node(Op.UNKNOWN, values, UNKNOWN, span)
        if function.is_variadic and len(arguments) > 1 and not any(name for name, _ in arguments):
            listed = self.make.node(Op.LIST, [self.make.number(x) for _, x in arguments], list_of(NUMBER), span)
            arguments = [(None, Typed(listed, span))]
        bound = self._bind(function.name, list(function.parameters), function.required, arguments, span)
        return self.make.unknown(span) if bound is None else function.expand(self.make, span, bound)

    def _expand(self, function: Function, arguments: Arguments, span: Span) -> Meaning:
        definition = function.definition
        name = definition.name.text
        parameters = [parameter.name.text for parameter in definition.parameters]
        required = [parameter.name.text for parameter in definition.parameters if parameter.default is None]
        bound = self._bind(name, parameters, required, arguments, span)
        if bound is None:
            return self.make.unknown(span)
        if any(definition is outer for outer in self._expanding):
            return self.make.fail(f"`{name}` calls itself", span, "functions cannot be recursive: use a loop")
        key = (function, *(bound[p].meaning if p in bound else None for p in parameters))
        if key not in self._expanded:
            with self.make.calling(span):
                self._expanded[key] = self.body(function, {p: given.meaning for p, given in bound.items()})
        return self._expanded[key]

    def body(self, function: Function, arguments: dict[str, Meaning]) -> Meaning:
        scope = function.scope
        self._expanding.append(function.definition)
        try:
            for name, default in function.definition.parameters:
                if name.text in arguments:
                    scope = scope.binding({name.text: arguments[name.text]})
                elif default is not None:
                    scope = scope.binding({name.text: self._meaning(default, scope)})
            return self._meaning(function.definition.body, scope)
        finally:
            self._expanding.pop()

    def _bind(
        self, function: str, parameters: Sequence[str], required: Sequence[str], arguments: Arguments, span: Span
    ) -> dict[str, Typed] | None:
        fail = self.make.fail
        form = f"it is called as `{function}({', '.join(p if p in required else f'{p} = …' for p in parameters)})`"
        bound: dict[str, Typed] = {}
        after_keyword = False
        for position, (name, given) in enumerate(arguments):
            after_keyword |= name is not None
            if name is None and after_keyword:
                fail("an argument without a name cannot follow a named one", given.span, form)
            elif name is None and position >= len(parameters):
                fail(f"too many arguments for `{function}`", given.span, form)
            elif name is not None and name.text not in parameters:
                fail(
                    f"`{function}` has no argument `{name.text}`",
                    name.span,
                    suggest(name.text, parameters, "arguments"),
                )
            elif name is not None and name.text in bound:
                fail(f"`{name.text}` is given twice", name.span)
            else:
                bound[name.text if name else parameters[position]] = given
                continue
            return None
        for parameter in required:
            if parameter not in bound:
                fail(f"`{function}` needs its argument `{parameter}`", span, form)
                return None
        return bound


def _column_listed(items: Node) -> Node | None:
    """The `t.zip` of `[t.zip for t in …]`."""
    while items.op in (Op.FOR, Op.WHEN):
        items = items.args[1]
    is_column = items.op is Op.LIST and len(items.args) == 1 and items.args[0].op is Op.COLUMN
    return items.args[0] if is_column and items.args[0].type.kind is Kind.CELL else None
