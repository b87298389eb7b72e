"""What the compiler makes of a model, as plain data that also prints well."""

from textwrap import shorten
from typing import Any

from locant.compiler.program import Program
from locant.engines.enumeration import enumeration_route
from locant.engines.family import MatchedCore
from locant.engines.route import METHODS
from locant.evaluator.task import Task
from locant.lang.diagnostics import NotSupported
from locant.lang.model import PlacedSet
from locant.results.decisions import FORMAT
from locant.results.layout import WIDTH, Row, counted, figure, listed, section
from locant.runtime.limits import Limits
from locant.solve.solver import Solver
from locant.solve.survey import Survey, applicable

_USES = {
    "exact": "its optimum is the model's, since nothing ties the remainder to it",
    "relaxation": "its bound holds, and its plan starts the search",
    "guide": "its plan starts the search",
}
_UNITS = {"choose": "candidate", "place": "point", "assign": "pair", "var": "value"}


class ProgramSize(dict[str, Any]):
    """A program's counts, and whether it is only a `"relaxation"`."""

    @classmethod
    def of(cls, program: Program, **more: Any) -> "ProgramSize":
        pairs = sum(len(block.cols) for block in program.exclusive)
        return cls({**more, **program.size(), "sos1": pairs, "relaxation": program.is_relaxation})

    def __str__(self) -> str:
        parts = [f"{counted(self['variables'], 'variable')} ({self['integer']:,} integer)"]
        parts += [counted(self[f"{noun}s"], noun) for noun in ("row", "nonzero")]
        parts += [counted(self[key], noun) for key, noun in (("cones", "cone"), ("sos1", "SOS1 pair")) if self[key]]
        if follower := self.get("follower"):
            own = " and ".join(counted(follower[f"{noun}s"], noun) for noun in ("variable", "row"))
            parts[-1] += f"; the follower has {own}"
        return ", ".join(parts)


class Explanation(dict[str, Any]):
    def __str__(self) -> str:
        return self.summary()

    def summary(self, width: int = WIDTH) -> str:
        sections: dict[str, list[Row]] = {
            f"Structure: {self['structure']}": [
                ("", f"not {name}, since {reason}".split()) for name, reason in self["not_recognised"].items()
            ],
            **({f"Core: {self['core']['structure']}": self._core()} if self.get("core") else {}),
            "Decisions": [(decision["name"], self._decision(decision)) for decision in self["decisions"]],
            f"Method: {self['method']}": [
                ("how", self["how"].split()),
                ("why", self["why"].split()),
                ("others", listed([method for method in self["methods"] if method != self["method"]])),
            ],
        }
        if (program := self["program"]) is not None:
            rows: list[Row] = [("size", str(program).split())]
            if program["relaxation"]:
                rows.append(("kind", ["a relaxation, until its rows are generated"]))
            big_ms = [f"up to {figure(float(m['largest']))} in `{m['rows']}`: {m['origin']}" for m in self["big_m"]]
            rows += [("big-M", text.split()) for text in big_ms or ["none"]]
            sections[f"Program, as `compile --method {program['method']}` writes it"] = rows
        return "\n\n".join(section(title, rows, width) for title, rows in sections.items())

    def _core(self) -> list[Row]:
        rest: list[Row] = [
            ("remainder", f"line {part['line']}: {part['text']}".split()) for part in self["core"]["remainder"]
        ]
        return [("use", _USES[self["core"]["relation"]].split()), *rest]

    def _decision(self, decision: dict[str, Any]) -> list[str]:
        size = counted(decision["size"], _UNITS[decision["kind"]])
        return listed([decision["kind"], size, *([f"by {decision['player']}"] if self["followers"] else [])])


def explanation(solver: Solver, task: Task, method: str, limits: Limits) -> Explanation:
    found = solver.survey(task.stage([]))
    route = enumeration_route(solver.solve, found.task) if method == "enumerate" else found.route(method)
    methods = applicable(solver.solve, found)
    exact = [name for name in methods if name not in ("heuristic", "enumerate")]
    if method != "auto":
        why = "it was asked for"
    elif route.method == "enumerate" and found.refusal is not None:
        why = f"the model is tiny, and the compiler says: {found.refusal.diagnostics[0].message}"
    elif len(exact) > 1:
        why = "of the exact methods that apply, it is usually the fastest on this structure"
    else:
        why = "no other exact method applies" + (", short of trying every plan" if exact else "")
    decisions = [
        {
            "name": s.name,
            "kind": s.decision.keyword,
            "player": s.decision.player.name,
            "size": s.most if isinstance(s.decision, PlacedSet) else s.size,
        }
        for s in sorted(task.instance.slots, key=lambda slot: slot.decision.player.is_follower)
    ]
    return Explanation(
        format=FORMAT,
        structure=found.structure,
        core=found.core and _core(found.core),
        sense=task.objective.sense,
        decisions=decisions,
        followers=[follower.name for follower in task.followers],
        method=route.method,
        how=route.summary,
        why=why,
        methods=list(dict.fromkeys([*methods, route.method])),
        not_recognised={name: reason for name, reason in found.reasons.items() if name not in METHODS},
        **_program(found, route.method if route.program else "auto", limits),
    )


def _core(core: MatchedCore) -> dict[str, Any]:
    remainder = [{"line": span.line, "text": shorten(span.text, 100, placeholder=" …")} for span in core.remainder]
    return {"structure": core.structure, "relation": core.relation, "remainder": remainder}


def _program(found: Survey, method: str, limits: Limits) -> dict[str, Any]:
    try:
        route = found.program_route(method)
        assert route.program is not None
        program = route.program(limits)
    except NotSupported:
        return {"program": None, "big_m": []}
    return {
        "program": ProgramSize.of(program, method=route.method),
        "big_m": [{"rows": m.rows, "largest": m.largest, "origin": m.origin} for m in program.big_ms],
    }
