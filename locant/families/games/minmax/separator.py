"""Separates a zero-sum master's points, and offers each plan that it answers to the incumbent.

A point meets the pool first, then the heuristics. Only a whole point that survives both costs an exact answer.
"""

from dataclasses import replace

import numpy as np

from locant.compiler.builder import linear_rows
from locant.compiler.program import Program, Rows
from locant.data.ragged import Array
from locant.engines.incumbent import Found, Incumbent
from locant.families.games.minmax.formulation import MinMaxMaster
from locant.families.games.minmax.oracle import FollowerOracle, Reply
from locant.families.games.minmax.pool import AnswerPool
from locant.families.games.play import Play

_ROWS_A_ROUND = 3
_STARTS = 2
_WHOLE = 1e-6


class AnswerSeparator:
    def __init__(self, master: MinMaxMaster, oracle: FollowerOracle) -> None:
        """Raises `OutOfTime`."""
        self.master, self.oracle, self.limits = master, oracle, oracle.limits
        self.pool, self.best = AnswerPool(master), Incumbent(Play.score, oracle.limits)
        self.best_point: Array | None = None
        self.further_rows: list[Rows] = []
        """What the proof needs beside the pool's rows."""
        self._sites = oracle.leader.nobody
        self._exact: dict[bytes, Reply] = {}
        self._guessed: dict[bytes, Reply] = {}
        self._tried: set[bytes] = set()
        # Far above any solver's tolerance, so that a row broken by this much is sure to be enforced.
        self._clearly = 1e-5 * max(abs(master.form.least), abs(master.form.most))
        plan, answer = (
            player.holding(player.rules.required, self.limits) for player in (oracle.leader, oracle.follower)
        )
        self.legal_plan = None if answer is None else plan
        if plan is not None and answer is not None:
            self.pool.add(oracle.reply(answer, plan))

    def program(self) -> Program:
        program = self.master.program
        if self.legal_plan is None:
            return replace(program, rows=[*program.rows, linear_rows("no_play", 1, [(0, 0, 0.0)], 1.0, np.inf)])
        return replace(program, separators=[self.separate], completion=self.complete, wants_one_tree=True)

    def learn(self, known: Found[Play]) -> None:
        """Takes over a search's answers, and its plan."""
        if (play := known.plan) is None:
            return
        for answer in play.pool:
            if self.limits.expired():
                break
            self.pool.add(self.oracle.reply(answer, play.opened))
        if play.is_proved:
            self._record(play, self._reply_behind(play))
        else:
            self._judge(play.opened)

    def separate(self, x: Array) -> Rows:
        integer = x[self.master.program.integer]
        is_whole = bool((np.abs(integer - np.round(integer)) <= _WHOLE).all())
        plan = x[: self._sites] > 0.5 if is_whole else x[: self._sites]
        bar = x[self.master.worst] + self._clearly
        values = self.pool.values(plan)
        broken = [int(number) for number in np.argsort(-values)[:_ROWS_A_ROUND] if values[number] > bar]
        if broken:
            return self.pool.issue(broken)
        reply = self._guess(plan) if is_whole else self._climb(plan, values)
        if self.oracle.value(plan, reply) > bar:
            return self.pool.issue([self.pool.add(reply)])
        return self._last_word(x, plan) if is_whole else self.pool.issue([])

    def complete(self, x: Array) -> Array | None:
        """Rounds the point's plan, and has it judged if it looks better than the best."""
        leader, worth = self.oracle.leader, x[: self._sites]
        plan: Array | None = worth > 0.5
        if np.abs(worth - (worth > 0.5)).max(initial=0.0) > _WHOLE:
            plan = leader.grown(leader.rules.required, lambda _: worth)
        if plan is not None and plan.tobytes() not in self._tried and leader.allows(plan):
            self._tried.add(plan.tobytes())
            if self.best_point is None or self._is_promising(plan):
                self._judge(plan)
        return self.best_point

    def _is_promising(self, plan: Array) -> bool:
        best = self.best.value
        return self.pool.values(plan).max() < best and self._cost(plan, self._guess(plan)) < best

    def _last_word(self, x: Array, plan: Array) -> Rows:
        """The row of the exact answer, if the whole point breaks it at all."""
        reply = self._judge(plan)
        is_broken = self.oracle.value(plan, reply) > x[self.master.worst]
        return self.pool.issue([self.pool.add(reply)] if is_broken else [])

    def _climb(self, plan: Array, values: Array) -> Reply:
        return self.oracle.guess(plan, [self.pool.replies[number] for number in np.argsort(-values)[:_STARTS]])

    def _guess(self, plan: Array) -> Reply:
        key = plan.tobytes()
        if key not in self._guessed:
            self._guessed[key] = reply = self._climb(plan, self.pool.values(plan))
            self.pool.add(reply)
            if self.best.plan is None and self.oracle.leader.allows(plan):
                self.best.offer(Play(plan, reply.answer, self._cost(plan, reply), is_proved=False))
        return self._guessed[key]

    def _judge(self, plan: Array) -> Reply:
        if plan.tobytes() not in self._exact:
            reply = self.oracle.best(plan, self._guess(plan))
            answer = self._played_answer(plan, reply)
            self._record(Play(plan, answer, self._cost(plan, replace(reply, answer=answer))), reply)
        return self._exact[plan.tobytes()]

    def _record(self, play: Play, reply: Reply) -> None:
        self._exact[play.opened.tobytes()] = self._guessed[play.opened.tobytes()] = reply
        self.pool.add(reply)
        if self.oracle.leader.allows(play.opened) and self.best.offer(play):
            self.best_point = self._point(play.opened, reply, play.answer)

    def _played_answer(self, plan: Array, best: Reply) -> Array:
        return best.answer

    def _cost(self, plan: Array, reply: Reply) -> float:
        return self.oracle.value(plan, reply)

    def _point(self, plan: Array, reply: Reply, answer: Array) -> Array:
        return self.master.point(plan, self.oracle.value(plan, reply))

    def _reply_behind(self, play: Play) -> Reply:
        """The cost of a proved answer gives away its reply's constant."""
        reply = self.oracle.reply(play.answer, play.opened)
        constant = play.cost - self.master.form.value(play.opened, play.answer)
        return reply if reply.virtual is None else replace(reply, constant=constant)
