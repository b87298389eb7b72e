"""A game as a linear bilevel program, with nothing reformulated away:

    min F(x, u, y)   subject to   G(x, u, y) <= 0,   (y, v) in argmin { f(y, v) : g(x, y, v) <= 0 }.

x and y are the players' decisions. An encoding holds its helpers only from the side on which their user presses, and
the players press on opposite sides. So each has helpers of its own, u and v, even for an expression that both mention.
The follower then sees nothing of the leader but x, and G couples the levels. Followers do not see each other, so the
sum of their costs is least just where each one's is.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from locant.compiler.assembly import Compiled, assemble
from locant.compiler.encodings.encoder import finite_high
from locant.compiler.encodings.limits import refresh, tighten
from locant.compiler.encodings.placing import Placing
from locant.compiler.lowering.task import Lowered, lower_task
from locant.compiler.program import Program
from locant.compiler.structure.exposure import valued_threats
from locant.compiler.structure.reading import Mismatch, only_choice
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Free, TermGraph
from locant.compiler.terms.placed import Positions
from locant.compiler.terms.product import gated
from locant.compiler.terms.quantity import Quantity
from locant.compiler.terms.rounding import Floor
from locant.compiler.terms.threshold import Threshold
from locant.data.ragged import Array
from locant.evaluator.instance import Follower
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported, Span

_SINGLE_LEVEL = "an .lp or .mps file, written with `--close`, can hold its single-level program"


@dataclass
class TwoLevels:
    program: Program
    """The leader's cost, and both levels' columns and rows."""
    leader_blocks: int
    """The blocks of rows after these are the follower's."""
    is_followers: Array
    follower_cost: Array
    open_ties: list[Span] = field(default_factory=list)
    """Comparisons and roundings whose rows let an exact tie count either way."""
    may_be_unbounded: bool = False
    """Whether some plan may be infinitely good for the leader. The program has no such plan."""

    @property
    def has_continuous_links(self) -> bool:
        """Whether the follower's rows mention a continuous column of the leader."""
        is_loose = ~self.is_followers & ~self.program.integer
        return any(is_loose[rows.cols].any() for rows in self.program.rows[self.leader_blocks :])


def two_levels(task: Task) -> TwoLevels:
    _check_players(task)
    lowered = lower_task(task)
    if lowered.lowering.rivals:
        raise _refusal("`best` makes a third level", task.objective.span, _SINGLE_LEVEL)
    graph = lowered.finite_graph()
    _confine(lowered, graph)
    tighten(graph)
    costs = {follower: _finite_cost(lowered, graph, follower) for follower in task.followers}
    answers = {follower: _level(lowered, graph, follower, cost) for follower, cost in costs.items()}
    leader = _level(lowered, graph, None, lowered.cost)
    size, used = len(leader.atoms), np.concatenate([level.atoms for level in (leader, *answers.values())])
    ties = [
        term.span
        for term in graph.terms
        if isinstance(term, Threshold | Floor) and term.span and np.isin(term.atoms[term.margin == 0], used).any()
    ]
    game = TwoLevels(leader.program, len(leader.program.rows), np.zeros(size, dtype=bool), np.zeros(size))
    game.open_ties, game.may_be_unbounded = ties, bool((lowered.cost.down != lit.FALSE).any())
    for follower, answer in answers.items():
        _join(game, graph, leader.atoms, follower, answer)
    return game


def _refusal(why: str, span: Span | None, help: str | None = None) -> NotSupported:
    return NotSupported(f"not supported: an .aux file for this model, since {why}", span, help)


def _check_players(task: Task) -> None:
    if not task.followers:
        raise _refusal("it has no follower", task.objective.span, "write an .lp or .mps file")
    for player in (follower.player for follower in task.followers):
        if player.is_pessimistic:
            raise _refusal(f"`{player.name}` is pessimistic, and the format's follower is optimistic", player.span)
        if len(player.objectives) > 1:
            why = f"`{player.name}` has a tie-breaker, and the format's follower has one objective"
            raise _refusal(why, player.objectives[1].span)


def _confine(lowered: Lowered, graph: TermGraph) -> None:
    """A box that holds some best answer is enough only if the leader values all best answers alike."""
    for term in graph.terms:
        if isinstance(term, Positions) and np.isinf(term.upper - term.lower).any():
            try:
                valued_threats(lowered, only_choice(lowered.lowering, lowered.task.slots, "the leader")[1])
            except Mismatch:
                raise _refusal(f"nothing limits where `{term.name}` stands", term.span, "give it a `region`") from None
            Placing(graph, lowered.cost.finite)
            refresh(graph)
            return


def _finite_cost(lowered: Lowered, graph: TermGraph, follower: Follower) -> Quantity:
    """An infinitely good answer gets a cost below all others."""
    cost = lowered.follower_costs[follower][0]
    if (cost.down == lit.FALSE).all():
        return cost
    graph.span = follower.player.objectives[0].span
    least = -finite_high(graph, -cost.finite)
    below_all = Affine.of_literals(cost.down) * (least - np.maximum(np.abs(least), 1.0))
    return Quantity.of((gated(graph, lit.negated(cost.down), cost.finite) + below_all).merged())


def _level(lowered: Lowered, graph: TermGraph, owner: Follower | None, cost: Quantity) -> Compiled:
    """One player's problem, over all the decisions and its own helpers."""
    own = graph.copy()
    own.conditions = [condition for condition in graph.conditions if condition.owner is owner]
    level = assemble(replace(lowered, cost=cost), own)
    player = owner.player if owner else lowered.task.instance.model.leader
    span = player.objectives[0].span
    if level.program.cones:
        help = "`manhattan`, `chebyshev` and `block` norms are linear"
        raise _refusal(f"the distances of `{player.name}` need cones", span, help)
    if level.program.is_relaxation:
        raise _refusal(f"`{player.name}` has a curved function, whose rows are generated while solving", span)
    return level


def _join(game: TwoLevels, graph: TermGraph, leader_atoms: Array, follower: Follower, answer: Compiled) -> None:
    """The decisions' columns are there already. The follower's helpers come after all others."""
    whole, part = game.program, answer.program
    decisions = [term for term in graph.terms if isinstance(term, Free) and term.is_decision]
    is_decision, is_own = np.zeros((2, len(answer.atoms)), dtype=bool)
    for term in decisions:
        cols = np.searchsorted(answer.atoms, term.atoms)
        is_decision[cols], is_own[cols] = True, term.owner is follower
    is_own |= ~is_decision
    helpers = np.flatnonzero(~is_decision)
    column = np.searchsorted(leader_atoms, answer.atoms)
    column[helpers] = len(whole.cost) + np.arange(len(helpers))

    def grown(values: Array) -> Array:
        return np.append(values, np.zeros(len(helpers), dtype=values.dtype))

    whole.cost, whole.lower, whole.upper, whole.integer = map(
        grown, (whole.cost, whole.lower, whole.upper, whole.integer)
    )
    game.is_followers, game.follower_cost = grown(game.is_followers), grown(game.follower_cost)
    own = column[is_own]
    whole.lower[own], whole.upper[own], whole.integer[own] = (
        part.lower[is_own],
        part.upper[is_own],
        part.integer[is_own],
    )
    game.is_followers[own], game.follower_cost[own] = True, part.cost[is_own]
    whole.columns += [
        replace(block, name=f"{follower.name}_{block.name}", start=int(column[block.start]))
        for block in part.columns
        if not is_decision[block.start]
    ]
    whole.rows += [replace(rows, name=f"{follower.name}_{rows.name}", cols=column[rows.cols]) for rows in part.rows]
