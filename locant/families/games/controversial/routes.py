"""The routes for controversial facilities."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from locant.compiler.program import Program
from locant.compiler.structure.parts import Structure
from locant.engines.family import Match
from locant.engines.incumbent import Found
from locant.engines.route import Outcome, Route
from locant.families.games.controversial.match import find_controversy
from locant.families.games.duel import in_the_models_terms, judged_game
from locant.runtime.limits import Limits


def matched(parts: Structure) -> Match:
    lowered = parts.lowered
    problem, task = find_controversy(lowered), lowered.task
    from locant.families.games.controversial.cuts import controversy_heuristic, solve_by_cuts
    from locant.families.games.controversial.duality import solve_by_duality
    from locant.families.games.controversial.formulation.duality import duality_program, why_no_duality
    from locant.families.games.controversial.master import master as master_program
    from locant.families.games.controversial.oracle import AnsweredPlan

    def outcome(found: Found[AnsweredPlan]) -> Outcome:
        if found.plan is None:
            return Outcome(bound=found.bound)
        answers = zip(task.followers, found.plan.answers)
        plan = {follower.slots[0]: answer.position[None] for follower, answer in answers}
        plan[task.slots[0]] = found.plan.opened.astype(float)
        return judged_game(lowered, plan, found.value, found.bound, found.is_answer_proved)

    def run(method: Callable[..., tuple[Found[AnsweredPlan], Program]], limits: Limits) -> Outcome:
        found, program = method(problem, limits)
        return replace(outcome(found), close=lambda _: in_the_models_terms(lowered, program))

    def master(limits: Limits) -> Program:
        return in_the_models_terms(lowered, master_program(problem, limits))

    def dual(limits: Limits) -> Program:
        return in_the_models_terms(lowered, duality_program(problem))

    routes = [Route("cuts", "Benders cuts from each follower's best point", partial(run, solve_by_cuts), master)]
    if why_no_duality(problem) is None:
        summary = "one program, with each follower's optimality conditions"
        routes += [Route(name, summary, partial(run, solve_by_duality), dual) for name in ("duality", "compact")]
    routes.append(
        Route("heuristic", "rounding and swaps", lambda limits: outcome(controversy_heuristic(problem, limits)))
    )
    return Match("controversial facilities", routes)
