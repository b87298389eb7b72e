"""The covering problems as MILPs, for where a firm opens too many sites or has too odd rules for the tree."""

import numpy as np

from locant.backends.sessions import open_session
from locant.compiler.program import Program, Rows
from locant.compiler.structure.rules import SiteRules
from locant.data import ragged
from locant.data.ragged import Array
from locant.engines.no_good import best_sound_choice
from locant.engines.rulebook import obeys
from locant.families.games.competition.shares import FirmLists
from locant.runtime.limits import Limits


def most_covering(rules: SiteRules, side: FirmLists, bar: Array, stake: Array, limits: Limits) -> Array | None:
    """The plan that reaches the most stake below the bars, or None if the rules allow no plan."""
    program = _program(rules, np.concatenate([np.zeros(side.sites), -stake]), [_covered(side, bar)])
    return best_sound_choice(open_session(program, "highs"), side.sites, lambda plan: obeys(rules, plan), limits)


def least_harming(
    rules: SiteRules,
    gains: tuple[FirmLists, Array, Array],
    least: float,
    harms: tuple[FirmLists, Array, Array],
    limits: Limits,
) -> Array | None:
    """Among the plans that cover at least `least` of one (side, bar, stake), that which covers least of the other."""
    (side, bar, stake), (harm_side, harm_bar, harm_stake) = gains, harms
    sites, first_harmed = side.sites, side.sites + len(stake)
    lists = harm_side.lists
    client = ragged.owners(lists.ptr)
    takes = (lists.rank < harm_bar[client]) & (harm_stake[client] > 0)
    count = int(takes.sum())
    cols = np.column_stack([lists.site[takes], first_harmed + client[takes]]).ravel()
    pairs = np.arange(count + 1) * 2
    harmed = Rows("harmed", pairs, cols, np.tile([1.0, -1.0], count), np.full(count, -np.inf), np.zeros(count))
    # The row is loose, so that the solver's tolerance cannot hide a plan; each one is then checked exactly.
    enough = Rows.dense("enough", np.concatenate([np.zeros(sites), stake])[None], least * (1 - 1e-6), np.inf)
    cost = np.concatenate([np.zeros(first_harmed), harm_stake])
    session = open_session(_program(rules, cost, [_covered(side, bar), harmed, enough]), "highs")

    def is_sound(plan: Array) -> bool:
        return stake[side.nearest(plan) < bar].sum() >= least and obeys(rules, plan)

    return best_sound_choice(session, sites, is_sound, limits)


def _program(rules: SiteRules, cost: Array, rows: list[Rows]) -> Program:
    sites = len(rules.required)
    lower, upper = np.zeros(len(cost)), np.ones(len(cost))
    lower[:sites], upper[:sites] = rules.required, rules.allowed
    count = Rows.dense("count", np.ones((1, sites)), rules.fewest, rules.most)
    return Program(cost, lower, upper, np.arange(len(cost)) < sites, [count, rules.rows, *rows])


def _covered(side: FirmLists, bar: Array) -> Rows:
    """Client i's column, which follows the sites', is at most the number of open sites below its bar."""
    lists, clients = side.lists, np.arange(len(bar))
    below = lists.rank < bar[ragged.owners(lists.ptr)]
    ptr = ragged.filtered(lists.ptr, below)
    cols = np.insert(lists.site[below], ptr[1:], side.sites + clients)
    coefs = np.where(cols < side.sites, -1.0, 1.0)
    return Rows("covered", ptr + np.arange(len(ptr)), cols, coefs, np.full(len(bar), -np.inf), np.zeros(len(bar)))
