"""The value of a constant expression that stands outside a model, and may use its names."""

from collections.abc import Iterator, Mapping
from typing import Any

from locant.data.dataset import Dataset
from locant.evaluator.binding import bind
from locant.evaluator.core import Evaluator
from locant.lang import syntax
from locant.lang.checker import check_model
from locant.lang.diagnostics import DataError, ModelError
from locant.lang.loader import Parsed
from locant.lang.settings import declarations, setting


def parts(tree: Any) -> Iterator[Any]:
    """A syntax tree and everything in it."""
    yield tree
    if isinstance(tree, tuple | list):
        for part in tree:
            yield from parts(part)


def _free_names(tree: Any) -> set[str]:
    match tree:
        case syntax.Name():
            return {tree.text}
        case syntax.Attribute():
            return _free_names(tree.owner)
        case syntax.Argument() | syntax.Option() | syntax.Clause():
            return _free_names(tree.value)
        case syntax.Generator():
            return _free_names(tree[1:]) - {clause.variable.text for clause in tree.clauses if clause.variable}
        case syntax.Def():
            return _free_names(tree[2:]) - {parameter.name.text for parameter in tree.parameters}
    return set().union(*map(_free_names, tree)) if isinstance(tree, tuple) else set()


class Constants:
    def __init__(self, parsed: Parsed, given: Mapping[str, Any], swept: list[str]) -> None:
        self._parsed, self._given, self._swept = parsed, given, swept
        self.declared = {d.name.text: d for d in declarations(parsed.statements)}

    def needed(self, expression: syntax.Expression) -> dict[str, syntax.Declaration]:
        """The model's declarations that it rests on."""
        found: dict[str, syntax.Declaration] = {}
        names = _free_names(expression)
        while names := (names & self.declared.keys()) - found.keys():
            found |= {name: self.declared[name] for name in sorted(names)}
            names = set().union(*(_free_names(found[name]) for name in names))
        return found

    def value(self, expression: syntax.Expression) -> Any:
        """A number, a text, or a list of values. A member stands as its id."""
        span, needed = expression.span, self.needed(expression)
        for name, declaration in needed.items():
            if name in self._swept or isinstance(declaration, syntax.Decision):
                raise ModelError(f"these values cannot depend on `{name}`, which differs from run to run", span)
        settings = {
            name: setting(declaration, self._given[name], self.declared)
            for name, declaration in needed.items()
            if name in self._given and isinstance(declaration, syntax.Param)
        }
        for stated in settings.values():
            needed |= self.needed(stated)
        statements: list[syntax.Statement] = [*needed.values()]
        if any(isinstance(statement, syntax.Set) for statement in statements):
            for metric in (s for s in self._parsed.statements if isinstance(s, syntax.DistanceStatement)):
                statements = [*(needed | self.needed(metric.metric)).values(), metric]
        statements.append(syntax.ObjectiveStatement(span, "minimize", syntax.Number(span, 0.0), False))
        statements.append(syntax.ReportStatement(span, syntax.Name(span, "values"), expression))
        model = check_model(self._parsed._replace(statements=statements), settings)
        if model.faults:
            raise ModelError(model.faults)
        data = Dataset(model, self._given)
        if data.faults:
            raise DataError(data.faults)
        for name in [*model.unset, *(d.name for d in data.absent)]:
            raise ModelError(f"these values depend on `{name}`, which was not given", span)
        instance = bind(model, data)
        return instance.plain(Evaluator(instance, {})(model.reports[0].value))[0]
