"""The grammar's actions: each method makes the syntax node of the rule of its name."""

from typing import Any

from lark import Token, Transformer, v_args

from locant.lang import syntax
from locant.lang.diagnostics import SourceText, Span
from locant.lang.syntax import Expression

Options = tuple[syntax.Option, ...] | None


@v_args(inline=True)
class SyntaxBuilder(Transformer[Token, Any]):
    def __init__(self, whole: Span) -> None:
        super().__init__(visit_tokens=False)
        self.whole = whole
        self.source: SourceText = whole.source

    def _span(self, token: Token) -> Span:
        start = self.whole.start + (token.start_pos or 0)
        return Span(self.source, start, start + len(token))

    def name(self, token: Token) -> syntax.Name:
        return syntax.Name(self._span(token), str(token))

    def number(self, token: Token) -> syntax.Number:
        return syntax.Number(self._span(token), float(token))

    def text(self, token: Token) -> syntax.Text:
        return syntax.Text(self._span(token), token[1:-1])

    def parenthesised(self, opening: Token, inner: Expression, closing: Token) -> Expression:
        return inner._replace(span=self._span(opening).to(self._span(closing)))

    def unary(self, operator: Token, operand: Expression) -> syntax.Unary:
        return syntax.Unary(self._span(operator).to(operand.span), str(operator), operand)

    def binary(self, left: Expression, operator: Token, right: Expression) -> syntax.Binary:
        return syntax.Binary(left.span.to(right.span), str(operator), left, right)

    def relation(self, *words: Token) -> str:
        return " ".join(words)

    def comparison(self, *parts: Any) -> syntax.Comparison:
        return syntax.Comparison(parts[0].span.to(parts[-1].span), parts[::2], parts[1::2])

    def conditional(self, then: Expression, condition: Expression, otherwise: Expression) -> syntax.Conditional:
        return syntax.Conditional(then.span.to(otherwise.span), condition, then, otherwise)

    def attribute(self, owner: Expression, name: Token) -> syntax.Attribute:
        return syntax.Attribute(owner.span.to(self._span(name)), owner, self.name(name))

    def index(self, owner: Expression, keys: tuple[Expression, ...], closing: Token) -> syntax.Index:
        return syntax.Index(owner.span.to(self._span(closing)), owner, keys)

    def call(self, function: Expression, arguments: tuple[syntax.Argument, ...] | None, closing: Token) -> syntax.Call:
        return syntax.Call(function.span.to(self._span(closing)), function, arguments or ())

    def positional(self, value: Expression) -> syntax.Argument:
        return syntax.Argument(None, value)

    def keyword(self, name: Token, value: Expression) -> syntax.Argument:
        return syntax.Argument(self.name(name), value)

    def list_(self, opening: Token, items: tuple[Expression, ...] | None, closing: Token) -> Expression:
        span, items = self._span(opening).to(self._span(closing)), items or ()
        # A generator in parentheses of its own starts before its element, and is then one item.
        if len(items) == 1 and isinstance(items[0], syntax.Generator):
            bare = items[0].span.start == items[0].element.span.start
            if bare:
                return items[0]._replace(span=span)
        return syntax.List(span, items)

    def generator(self, element: Expression, *clauses: syntax.Clause) -> syntax.Generator:
        return syntax.Generator(element.span.to(clauses[-1].value.span), element, clauses)

    def loop(self, variable: Token, over: Expression) -> syntax.Clause:
        return syntax.Clause(self.name(variable), over)

    def filter(self, condition: Expression) -> syntax.Clause:
        return syntax.Clause(None, condition)

    def elements(self, *items: Any) -> tuple[Any, ...]:
        return items

    axes = options = parameters = arguments = elements

    def option(self, name: Token, value: Expression) -> syntax.Option:
        return syntax.Option(self.name(name), value)

    def parameter(self, name: Token, default: Expression | None) -> syntax.Parameter:
        return syntax.Parameter(self.name(name), default)

    def count(self, limit: Token | None, value: Expression) -> syntax.Cardinality:
        return syntax.Cardinality("==" if limit is None else "<=" if limit.type == "AT_MOST" else ">=", value)

    def use(self, path: Token) -> syntax.Use:
        return syntax.Use(self.whole, self.text(path))

    def param(self, name: Token, default: Expression | None) -> syntax.Param:
        return syntax.Param(self.whole, self.name(name), default)

    def set_(self, kind: Token, name: Token, path: Token | None, options: Options) -> syntax.Set:
        return syntax.Set(self.whole, self.name(name), str(kind), self.text(path) if path else None, options or ())

    def table(
        self, name: Token, axes: tuple[Expression, ...], path: Token | None, options: Options
    ) -> syntax.TableStatement:
        return syntax.TableStatement(
            self.whole, self.name(name), axes, self.text(path) if path else None, options or ()
        )

    def distance(self, metric: Expression) -> syntax.DistanceStatement:
        return syntax.DistanceStatement(self.whole, metric)

    def choose_any(self, name: Token, pool: Expression, options: Options) -> syntax.Choose:
        return syntax.Choose(self.whole, self.name(name), None, pool, options or ())

    def choose(self, size: syntax.Cardinality, name: Token, pool: Expression, options: Options) -> syntax.Choose:
        return syntax.Choose(self.whole, self.name(name), size, pool, options or ())

    def place(self, size: syntax.Cardinality, name: Token, options: Options) -> syntax.Place:
        return syntax.Place(self.whole, self.name(name), size, options or ())

    def assign(self, clients: Expression, facilities: Expression, name: Token, options: Options) -> syntax.Assign:
        return syntax.Assign(self.whole, self.name(name), clients, facilities, options or ())

    def link(self, facilities: Expression, graph: Expression, reach: Expression) -> syntax.Link:
        return syntax.Link(self.whole, facilities, graph, reach)

    def var(self, name: Token, axes: tuple[Expression, ...] | None, options: Options) -> syntax.Var:
        return syntax.Var(self.whole, self.name(name), axes or (), options or ())

    def let(self, name: Token, value: Expression) -> syntax.Let:
        return syntax.Let(self.whole, self.name(name), value)

    def def_(self, name: Token, parameters: tuple[syntax.Parameter, ...] | None, body: Expression) -> syntax.Def:
        return syntax.Def(self.whole, self.name(name), parameters or (), body)

    def require(self, condition: Expression) -> syntax.Require:
        return syntax.Require(self.whole, condition)

    def objective(self, then: Token | None, sense: Token, value: Expression) -> syntax.ObjectiveStatement:
        return syntax.ObjectiveStatement(self.whole, str(sense), value, then is not None)

    def report(self, name: Token, value: Expression) -> syntax.ReportStatement:
        return syntax.ReportStatement(self.whole, self.name(name), value)

    def player(self, role: Token, name: Token, pessimistic: Token | None) -> syntax.PlayerBlock:
        return syntax.PlayerBlock(self.whole, self.name(name), str(role), [], pessimistic is not None)

    def each(self, variable: Token, over: Expression) -> syntax.EachBlock:
        return syntax.EachBlock(self.whole, self.name(variable), over, [])
