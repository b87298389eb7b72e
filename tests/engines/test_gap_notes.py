import math

import pytest
from engines.towns import MODELS, problem

import locant
from locant.engines.formulation import Formulation
from locant.engines.route import Outcome


def stalled(self, limits, known=None, shared=None):
    plan = known.plan or {slot: (slot.cells < 3) * 1.0 for slot in self.lowered.task.slots}
    return Outcome(plan, self.lowered.task.cost(plan), -math.inf)


def notes(solution):
    assert solution.status == "feasible"
    return [note.message for note in solution.diagnostics]


@pytest.mark.parametrize(
    ("method", "words"), [("compact", "`compact` could not prove more"), ("auto", "none could prove more")]
)
def test_a_method_that_gives_up_is_not_said_to_have_run_out_of_time(method, words, monkeypatch):
    monkeypatch.setattr(Formulation, "run", stalled)
    (note,) = notes(
        problem(MODELS["worst_loss"].replace("choose 3", "choose at least 3"), count=25).solve(method=method)
    )
    assert words in note


def test_a_refusal_on_the_way_is_named(monkeypatch):
    calls = []

    def then_out_of_memory(self, *arguments):
        calls.append(self)
        if len(calls) > 1:
            raise locant.OutOfMemory("out of memory")
        return stalled(self, *arguments)

    monkeypatch.setattr(Formulation, "run", then_out_of_memory)
    (note,) = notes(problem(MODELS["worst_loss"].replace("choose 3", "choose at least 3"), count=25).solve())
    assert "out of memory" in note
