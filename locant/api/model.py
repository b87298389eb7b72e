"""A model's text, checked, and the step that gives it its parameters and data."""

import copy
import os
import time
import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from locant.data.dataset import Dataset
from locant.data.sizes import within_memory
from locant.evaluator.binding import bind
from locant.lang import syntax
from locant.lang.checker import check_model
from locant.lang.diagnostics import DataError, Diagnostic, ModelError, SourceText, UsageError, suggest
from locant.lang.loader import Parsed, parse_model, read_source, source_text
from locant.lang.model import CheckedModel, SetDeclaration, TableDeclaration
from locant.lang.settings import declarations, setting

if TYPE_CHECKING:
    import xarray as xr

    from locant.api.problem import Problem
    from locant.api.sweep.study import Study


def load(path: str | os.PathLike[str]) -> "Model":
    """Reads a `.loc` file. Raises `ModelError` with all its faults."""
    if not isinstance(path, str | os.PathLike) or "\n" in os.fspath(path):
        raise UsageError("`locant.load` takes the path of a file", help="for a model's text, use `locant.parse`")
    return Model(read_source(Path(os.path.expanduser(path))))


def parse(text: str, name: str = "<model>", folder: str | os.PathLike[str] = ".") -> "Model":
    """Like `load`, from text. Paths in it are relative to `folder`."""
    if not isinstance(text, str):
        raise UsageError("`locant.parse` takes a model's text", help="for a file, use `locant.load`")
    return Model(source_text(name, text, Path(folder).absolute()))


def _expanded(data: Any) -> Any:
    """Not every shell expands the tilde of `--data towns=~/towns.csv`."""
    return os.path.expanduser(data) if isinstance(data, str | os.PathLike) else data


def _snapshot(data: Any) -> Any:
    """Columns are read as they are needed, by when the caller may have changed them."""
    if hasattr(data, "__array__"):
        return copy.deepcopy(data)
    if isinstance(data, Mapping):
        return {title: _snapshot(column) for title, column in data.items()}
    return list(data) if isinstance(data, list) else data


class Model:
    def __init__(self, source: SourceText) -> None:
        self.__setstate__(parse_model(source))

    def __getstate__(self) -> Parsed:
        """A pickled model holds the files that it uses."""
        return self._parsed

    def __setstate__(self, parsed: Parsed) -> None:
        self.name, self._parsed = parsed.source.name, parsed
        self._declared = {d.name.text: d for d in declarations(self._parsed.statements)}
        self._by_default, self._checked_in = check_model(self._parsed, {}), os.getcwd()
        if self._by_default.faults:
            raise ModelError(self._by_default.faults)

    def __repr__(self) -> str:
        return f"<Model {self.name}: parameters {self.parameters}, data {self.inputs}>"

    @property
    def parameters(self) -> list[str]:
        return [name for name, declaration in self._declared.items() if isinstance(declaration, syntax.Param)]

    @property
    def inputs(self) -> list[str]:
        """The sets and tables, which take data."""
        return [
            name
            for name, declaration in self._declared.items()
            if isinstance(declaration, syntax.Set | syntax.TableStatement)
        ]

    @within_memory()
    def bind(self, /, **given: Any) -> "Problem":
        """Gives parameters their values, and sets and tables their data. A string for a parameter is an expression."""
        from locant.api.problem import Problem

        start = time.perf_counter()
        model, data = self._complete(given)
        declared: list[SetDeclaration | TableDeclaration] = [*model.sets, *model.tables]
        inputs = [file.absolute() for file in [*data.files, *(d.path for d in declared if d.path)]]
        settings = {name: value for name, value in given.items() if name in self.parameters}
        return Problem(bind(model, data), time.perf_counter() - start, inputs, self._parsed, settings)

    def to_latex(self, /, **given: Any) -> str:
        """A LaTeX document of the model with these parameters. It reads no data."""
        from locant.results.latex.model import ModelText
        from locant.results.latex.paper import paper

        return paper(ModelText(self._parsed, self._checked(given), given))

    @within_memory()
    def check(self, /, **given: Any) -> list[Diagnostic]:
        """Raises on any fault that the given data can show. Returns warnings, and notes on what was not given."""
        model, data, lacking = self._load(given)
        if lacking:
            notes = [Diagnostic(f"not checked: {fault.message}", help=fault.help, severity="note") for fault in lacking]
            return [*model.warnings, *data.warnings, *notes]
        return bind(model, data).warnings

    def sweep(
        self, /, over: Mapping[str, Any] | None = None, *, given: Mapping[str, Any] | None = None, **rest: Any
    ) -> "xr.Dataset":
        """Solves once for each combination of the values in `over`, which are the dimensions of the result.

            model.sweep({"p": range(1, 21), "reach": [300, 400]}, towns=frame, time_limit=60, out="runs.csv")

        Takes `solve`'s options, and `out`, `journal`, `restart`, `workers`, `scheduler` or `client`, and `progress`.
        Any other keyword is as for `bind`; so is `given`, which is for names that an option hides.
        Ctrl-C returns the rows so far. The result's `.locant` has `plot()`, `save(path)` and `to_pandas()`.
        """
        from locant.api.sweep.study import RUN_OPTIONS, SOLVE_OPTIONS

        solving, running = ({n: rest.pop(n) for n in names if n in rest} for names in (SOLVE_OPTIONS, RUN_OPTIONS))
        with within_memory():
            outcome = self.study(over or {}, {**(given or {}), **rest}, **solving).run(**running)
        for remark in outcome.remarks:
            warnings.warn(remark.message, stacklevel=2)
        with within_memory():
            return outcome.table.to_xarray()

    @within_memory()
    def study(self, over: Mapping[str, Any], given: Mapping[str, Any], **options: Any) -> "Study":
        """A sweep that is checked and holds its data, but has not run. Running it needs no xarray."""
        from locant.api.sweep.study import Study

        return Study(self, over, given, options)

    def _complete(self, given: Mapping[str, Any], later: Collection[str] = ()) -> tuple[CheckedModel, Dataset]:
        model, data, lacking = self._load(given, later)
        if lacking:
            raise (ModelError if model.unset.keys() - later else DataError)(lacking)
        if not model.leader.objectives:
            help = "add a decision and an objective, or `use` this file from a model that has them"
            raise ModelError(f"{self.name} has nothing to solve", help=help)
        return model, data

    def _load(
        self, given: Mapping[str, Any], later: Collection[str] = ()
    ) -> tuple[CheckedModel, Dataset, list[Diagnostic]]:
        """The names in `later` are neither read nor missed."""
        given = {name: value for name, value in given.items() if name not in later}
        model = self._checked(given)
        sets, tables = [d for d in model.sets if d.name not in later], [d for d in model.tables if d.name not in later]
        sources = {name: _snapshot(_expanded(value)) for name, value in given.items()}
        data = Dataset(replace(model, sets=sets, tables=tables), sources)
        if data.faults:
            raise DataError(data.faults)
        lacking = [
            Diagnostic(
                f"the parameter `{name}` has no value", span, f"give it one: `--set {name}=…`, or `bind({name}=…)`"
            )
            for name, span in model.unset.items()
            if name not in later
        ]
        lacking += [
            Diagnostic(
                f"`{d.name}` has no data", d.span, f"give it some: `--data {d.name}=FILE`, or `bind({d.name}=…)`"
            )
            for d in data.absent
        ]
        return model, data, lacking

    def _checked(self, given: Mapping[str, Any]) -> CheckedModel:
        settings, faults, known = {}, [], self.parameters + self.inputs
        for name, value in given.items():
            declaration = self._declared.get(name)
            if name not in known:
                help = (
                    "declare it with `param` to set it" if declaration else suggest(name, known, "parameters and data")
                )
                faults.append(Diagnostic(f"{self.name} has no parameter or data called `{name}`", help=help))
            elif isinstance(declaration, syntax.Param):
                try:
                    settings[name] = setting(declaration, value, self._declared)
                except ModelError as error:
                    faults += error.diagnostics
        # A checked model names its data files from the folder in which it was checked.
        is_current = not settings and os.getcwd() == self._checked_in
        model = self._by_default if is_current else check_model(self._parsed, settings)
        if faults or model.faults:
            raise ModelError(faults + model.faults)
        return model
