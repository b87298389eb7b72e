"""A model with its data: solve it, explain it, or hand its program to another tool."""

import os
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

from locant.api.options import all_or_nothing, check_method, limits_for, running
from locant.compiler.program import Program
from locant.data.sizes import within_memory
from locant.engines.route import Outcome
from locant.evaluator.instance import Instance
from locant.evaluator.task import Task
from locant.lang.diagnostics import Diagnostic, LocantError, UsageError
from locant.lang.loader import Parsed
from locant.results.decisions import read_plan
from locant.results.explanation import Explanation, ProgramSize, explanation
from locant.results.files import not_written, savable, writable
from locant.results.history import History, Progress
from locant.results.solution import Solution
from locant.runtime.guard import in_time
from locant.runtime.limits import Limits, OutOfTime
from locant.solve.solver import Solver
from locant.solve.verdict import decide

if TYPE_CHECKING:
    import linopy

RELAXATION = "this program is only a relaxation: the rows that complete it are generated while solving"

P = ParamSpec("P")
T = TypeVar("T")


def _within_memory(method: "Callable[Concatenate[Problem, P], T]") -> "Callable[Concatenate[Problem, P], T]":
    """A lack of memory that no line is blamed for is put down to the objective."""

    @wraps(method)
    def guarded(problem: "Problem", /, *arguments: P.args, **options: P.kwargs) -> T:
        with within_memory(problem._task.objective.span):
            return method(problem, *arguments, **options)

    return guarded


class Problem:
    def __init__(
        self,
        instance: Instance,
        seconds_to_bind: float,
        inputs: Sequence[Path],
        parsed: Parsed,
        settings: Mapping[str, Any],
    ) -> None:
        self._parsed, self._settings = parsed, settings
        self._instance, self._seconds_to_bind, self._inputs = instance, seconds_to_bind, inputs
        self._task = Task.of(instance)

    def __repr__(self) -> str:
        return f"<Problem {self._instance.model.name}: decides {', '.join(slot.name for slot in self._instance.slots)}>"

    @property
    def warnings(self) -> list[Diagnostic]:
        return list(self._instance.warnings)

    @property
    def has_tie_breakers(self) -> bool:
        return len(self._task.objectives) > 1

    @staticmethod
    def made_within(time_limit: float | None, make: Callable[[], "Problem"]) -> "Problem | None":
        """Lets a time limit cover loading and binding too. None if they overran it, and were left behind."""
        if time_limit is None:
            return make()
        try:
            return in_time(make, limits_for(time_limit=time_limit))
        except OutOfTime:
            return None

    def check_output(self, path: str | os.PathLike[str]) -> None:
        """Raises now if `Solution.save` would refuse this file, so that no solve is lost to it."""
        savable(path, self._instance, self._inputs)

    @_within_memory
    def solve(
        self,
        *,
        method: str = "auto",
        solver: str = "auto",
        gap: float = 1e-4,
        time_limit: float | None = None,
        threads: int | None = None,
        seed: int = 0,
        fix: Solution | Mapping[str, Any] | str | os.PathLike[str] | None = None,
        progress: Progress | None = None,
    ) -> Solution:
        """The best plan found, with a proved bound. A time limit or Ctrl-C ends the search and keeps both.

        `fix` holds the decisions that it names. `progress` is called with the best objective and bound so far.
        """
        start = time.perf_counter()
        check_method(method)
        limits = limits_for(solver, gap, time_limit, threads, seed)
        if progress is not None and not callable(progress):
            raise UsageError("`progress` is a function of the best objective and the bound")
        history = History(self._task.objective.sign, progress)
        limits = replace(limits, listener=history.note)
        held = {} if fix is None else read_plan(self._instance, fix.decisions if isinstance(fix, Solution) else fix)
        with running(limits):
            engine = Solver(self._instance, limits, method)
            verdict = decide(engine, self._task, held, limits, method)

            def close() -> Program:
                return self._closed(
                    self._task.holding(held), verdict.outcome, limits_for(solver, gap, None, threads, seed)
                )

            solution = Solution(self._instance, verdict, close, self._inputs)
        if solution.verified and not engine.is_best_exact:
            ending = "time ran out before {} was proved" if limits.expired() else "{} could not be proved"
            message = ending.format("a `best` in a report") + ": its true value may differ"
            solution.diagnostics.append(Diagnostic(message, severity="warning"))
        solution.history = history.ended(solution.objective, solution.bound)
        spent = time.perf_counter() - start
        compiling = self._seconds_to_bind + engine.compile_seconds
        solution.seconds |= {
            "total": self._seconds_to_bind + spent,
            "compile": compiling,
            "solve": spent - engine.compile_seconds,
        }
        return solution

    @_within_memory
    def explain(self, *, method: str = "auto") -> Explanation:
        """The structure found, the method and why, the program's size and big-Ms, and the methods that apply."""
        check_method(method)
        with all_or_nothing(limits := Limits()):
            return explanation(Solver(self._instance, limits), self._task, method, limits)

    @_within_memory
    def to_latex(self, *, method: str = "auto") -> str:
        """A LaTeX document of the model, and of the program that `write` would write."""
        from locant.results.latex.model import ModelText
        from locant.results.latex.paper import paper, program_sections

        check_method(method)
        text = ModelText(self._parsed, self._instance.model, self._settings)
        with all_or_nothing(limits := Limits()):
            solver = Solver(self._instance, limits)
            return paper(text, program_sections(text, solver, self._task.stage([]), method, limits))

    @_within_memory
    def to_linopy(self, *, method: str = "auto", close: bool = False) -> "linopy.Model":
        """The program for the first objective. With `close`, it is solved first for the rows that its proof needs.

        A linear follower may bring SOS1 sets, which need a solver that linopy passes them to.
        """
        from locant.backends.linopy_model import to_linopy

        program = self._program(method, close)
        if program.is_relaxation:
            warnings.warn(f"{RELAXATION}; pass close=True for one with the model's optimum", stacklevel=3)
        return to_linopy(program)

    @_within_memory
    def write(self, path: str | os.PathLike[str], *, method: str = "auto", close: bool = False) -> ProgramSize:
        """Writes that program as `.lp`, `.mps` or `.nc`. Returns its size, and whether it is a `"relaxation"`.

        An `.aux` file keeps both levels of a game, and comes with an `.mps` file of the same name.
        """
        from locant.backends.files import SUFFIXES as FORMATS
        from locant.backends.files import write_program
        from locant.backends.mps import NEGATED

        path = writable(path, (".aux", *FORMATS), self._inputs)
        comment = f"Compiled by Locant from {os.path.basename(self._instance.model.name)}."
        if path.suffix.lower() == ".aux":
            from locant.api.bilevel import write_bilevel

            if close or method != "auto":
                raise UsageError("an .aux file holds the game itself, so it takes no `method` and no `close`")
            return write_bilevel(self._task.stage([]), path, self._inputs, comment)
        program = self._program(method, close)
        try:
            write_program(program, path, comment + (f"\n{RELAXATION.capitalize()}." if program.is_relaxation else ""))
        except OSError as error:
            raise not_written(path, error) from None
        if program.maximize and path.suffix.lower() == ".mps":
            return ProgramSize.of(program, negated=True, notes=[NEGATED])
        return ProgramSize.of(program)

    def _program(self, method: str, close: bool) -> Program:
        check_method(method)
        task = self._task.stage([])
        with all_or_nothing(limits := Limits(gap=1e-6)):
            engine = Solver(self._instance, limits)
            builds_none = method in ("search", "heuristic", "enumerate")
            if builds_none and not close:
                raise UsageError(f"the method `{method}` builds no program", help="use `compact`, `duality` or `cuts`")
            route = engine.survey(task, is_program_wanted=True).program_route("auto" if builds_none else method)
            assert route.program is not None
            program = route.program(limits)
            if not (close and (program.is_relaxation or program.exclusive)):
                return program
            outcome = engine.solve(task, limits, method)
        return self._closed(task, outcome, limits)

    def _closed(self, task: Task, outcome: Outcome, limits: Limits) -> Program:
        with all_or_nothing(limits):
            engine, task = Solver(self._instance, limits), task.stage([])
            route = engine.survey(task, is_program_wanted=True).program_route("auto")
            if outcome.close is None or not limits.settled(outcome.cost, outcome.bound):
                assert route.program is not None
                if not (program := route.program(limits)).is_relaxation:
                    return program
                outcome = engine.solve(task, limits)
                # A small game may have been enumerated, which leaves no rows.
                if outcome.close is None and outcome.plan is not None:
                    outcome = engine.solve(task, limits, route.method)
            if outcome.close is None:
                raise LocantError("the program cannot be closed, since the model has no optimum")
            return outcome.close(limits)
