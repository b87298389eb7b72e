"""Large-neighbourhood search (Shaw 1998): hold a plan but for the sites around one, and solve the program for the rest.

The part grows while its programs are proved in time, and shrinks while they are not. With no plan to hold, it holds
the sites that the relaxation leaves shut (Berthold 2014).
"""

from dataclasses import replace

import numpy as np

from locant.data.ragged import Array
from locant.engines.cuts import solve_program
from locant.engines.formulation import Formulation
from locant.engines.heuristic.moves import distances, sites_of
from locant.engines.incumbent import Incumbent
from locant.engines.route import Outcome
from locant.evaluator.slots import Plan, Slot
from locant.lang.model import Assignment, PlacedSet
from locant.runtime.limits import Limits

_FIRST_SHARE, _GROWTH = 0.25, 1.25
_FEWEST_FREED, _SHUT_PER_OPEN = 2, 1.5
_SECONDS = 1.0
_ROUGH_GAP = 0.02


class PartSearch:
    def __init__(self, formulation: Formulation, best: Incumbent[Plan], rng: np.random.Generator) -> None:
        self._formulation, self._best, self._rng = formulation, best, rng
        self._compiled, self._task = formulation.compiled(), formulation.lowered.task
        cells = formulation.lowered.lowering.cells
        self._columns = {
            slot: np.searchsorted(self._compiled.atoms, cells[slot].atoms)
            for slot in self._task.slots
            if not slot.decision.is_continuous and slot.size
        }
        self._sites = {slot: sites_of(slot) for slot in self._columns}
        self._share, self._seconds = _FIRST_SHARE, _SECONDS

    @staticmethod
    def applies_to(formulation: Formulation) -> bool:
        slots = formulation.lowered.task.slots
        is_discrete = any(not slot.decision.is_continuous and slot.size for slot in slots)
        return is_discrete and all(not isinstance(slot.decision, PlacedSet) for slot in slots)

    def complete(self, start: Plan, limits: Limits) -> None:
        """Holds the decisions that the start has."""
        if given := [slot for slot in self._columns if slot in start]:
            self._solve({slot: (start[slot], np.ones(slot.size, dtype=bool)) for slot in given}, limits, _ROUGH_GAP)

    def run(self, limits: Limits, patience: int) -> None:
        """Until that many parts in a row bring nothing."""
        if self._best.plan is None:
            self._round_the_relaxation(limits)
        fruitless = 0
        while fruitless < patience and self._share < 1 and not (limits.expired() or self._best.is_settled):
            if (plan := self._best.plan) is None:
                return
            before = self._best.value
            is_proved = self._solve(self._held(plan), limits.inner(seconds=self._seconds), limits.gap)
            self._share *= _GROWTH if is_proved else 1 / _GROWTH**2
            self._seconds *= 1.0 if is_proved else _GROWTH
            fruitless = 0 if self._best.value < limits.cutoff(before) else fruitless + 1

    def _round_the_relaxation(self, limits: Limits) -> None:
        program = self._compiled.program
        relaxed = replace(program, integer=np.zeros_like(program.integer), wants_one_tree=False, completion=None)
        if (x := solve_program(relaxed, limits.inner(_ROUGH_GAP)).x) is not None:
            sets = {
                slot: x[columns] for slot, columns in self._columns.items() if not isinstance(slot.decision, Assignment)
            }
            held = {slot: (np.round(at), np.abs(at - np.round(at)) < 1e-6) for slot, at in sets.items()}
            self._solve(held, limits.inner(seconds=max(limits.remaining() / 2, _SECONDS)), _ROUGH_GAP)

    def _held(self, plan: Plan) -> dict[Slot, tuple[Array, Array]]:
        rng, none = self._rng, np.zeros(0, dtype=np.int64)
        located = {slot: sites for slot, sites in self._sites.items() if sites is not None}
        used = np.concatenate([none, *(sites[plan[slot] != 0] for slot, sites in located.items())])
        every = np.unique(np.concatenate([none, *located.values()]))
        if len(every):
            from_seed = distances(self._task.instance, rng.choice(used if len(used) else every, 1), every, rng)[0]
        held = {}
        for slot, sites in self._sites.items():
            apart = rng.random(slot.size) if sites is None else from_seed[np.searchsorted(every, sites)]
            is_used = plan[slot] != 0
            is_free = _nearest(apart, is_used, self._share)
            if isinstance(slot.decision, Assignment):
                client = slot.indices()[0]
                is_free = ~np.isin(client, client[is_used & ~is_free])
            else:
                is_free |= _nearest(apart, ~is_used, _SHUT_PER_OPEN * self._share)
            held[slot] = plan[slot], ~is_free
        return held

    def _solve(self, held: dict[Slot, tuple[Array, Array]], limits: Limits, gap: float) -> bool:
        """`held` has a value for each cell, and whether it must keep it. Says whether the solve came to an end."""
        program, best = self._compiled.program, self._best
        lower, upper = program.lower.copy(), program.upper.copy()
        for slot, (value, is_held) in held.items():
            columns = self._columns[slot][is_held]
            lower[columns] = upper[columns] = value[is_held]
        part = self._formulation.with_program(replace(program, lower=lower, upper=upper, wants_one_tree=False))
        is_inside = best.plan is not None and all((best.plan[s] == v)[h].all() for s, (v, h) in held.items())
        found = part.run(limits.inner(gap), Outcome(best.plan, best.value) if is_inside else None)
        if found.plan is not None and found.cost < best.value:
            best.offer(found.plan)
        return not limits.expired()


def _nearest(apart: Array, among: Array, share: float) -> Array:
    if not len(levels := np.unique(apart[among])):
        return among
    return np.asarray(among & (apart <= levels[min(max(int(share * len(levels)), _FEWEST_FREED), len(levels)) - 1]))
