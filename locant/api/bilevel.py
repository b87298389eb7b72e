"""Writes a game for a bilevel solver, and says what its reader should know."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from locant.api.options import all_or_nothing
from locant.backends.mibs import mps_beside, write_pair
from locant.compiler.templates.two_levels import TwoLevels, two_levels
from locant.evaluator.task import Task
from locant.lang.diagnostics import UsageError
from locant.results.explanation import ProgramSize
from locant.results.files import not_written, writable
from locant.runtime.limits import Limits
from locant.solve.solver import Solver


def write_bilevel(task: Task, aux: Path, inputs: Sequence[Path], comment: str) -> ProgramSize:
    if any(character.isspace() for character in aux.name):
        raise UsageError(f"cannot write {aux}: it names its .mps file, and MibS ends a name at a space")
    mps = writable(mps_beside(aux), (".mps",), inputs)
    with all_or_nothing(limits := Limits(gap=1e-6)):
        # The solver answers each `best` that no follower bears on, which is then a number.
        Solver(task.instance, limits)
        game = two_levels(task)
    notes = list(_notes(task, game))
    comment = "\n".join([f"{comment} The follower's part is listed in {aux.name}.", *(f"Note: {n}." for n in notes)])
    try:
        program, rows = write_pair(
            game.program, game.leader_blocks, game.is_followers, game.follower_cost, aux, comment
        )
    except OSError as error:
        raise not_written(aux, error) from None
    follower = {"variables": int(game.is_followers.sum()), "rows": rows}
    return ProgramSize.of(program, mps=str(mps), follower=follower, negated=game.program.maximize, notes=notes)


def _notes(task: Task, game: TwoLevels) -> Iterator[str]:
    if game.program.maximize:
        yield "MibS only minimises, so the files' optimum is minus the model's"
    if len(task.followers) > 1:
        yield f"the {len(task.followers)} followers are written as one, with the sum of their objectives"
    if game.has_continuous_links:
        yield "the follower's rows mention continuous variables of the leader, which MibS itself does not solve"
    if game.may_be_unbounded:
        yield "any plan whose objective is infinitely good is left out"
    for place in dict.fromkeys(map(str, game.open_ties)):
        yield f"an exact tie at {place} may count either way, which can change the optimum"
