"""Solves random models by several methods, holds the claims against each other, and counts the outcomes.

    PYTHONPATH=tests python -m trust.campaign FIRST_SEED COUNT [--kinds flows,median] [--solvers cbc,glpk]
    PYTHONPATH=tests python -m trust.campaign SEED 1 --show [--save FOLDER]

A seed and a kind decide the model and its runs. An honest gap or a refusal is counted; a false claim is a fault.
"""

import argparse
import csv
import math
import random
import re
import sys
import time
from collections import Counter
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from trust.cases import Draw
from trust.judges import claim_of, contradictions, references
from trust.kinds import KINDS

import locant
from locant.lang.diagnostics import InternalError
from locant.runtime.thresholds import forced_open

SOLVERS = ("auto", "highs", "scip")
SECONDS = 1.0
RUNS = 2
FORCED_SHARE = 0.25


@dataclass
class Trial:
    """What came of one model."""

    is_forced: bool
    claims: list = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    shortfalls: list[str] = field(default_factory=list)
    """Gaps and refusals."""

    @property
    def outcome(self):
        return "FAULT" if self.faults else self.shortfalls[0] if self.shortfalls else "agreed"

    def attempt(self, source, step, *arguments, **options):
        try:
            return step(*arguments, **options)
        except Exception as error:
            message = str(error).partition("\n")[0]
            if isinstance(error, InternalError) or not isinstance(error, locant.LocantError):
                self.faults.append(f"{source} raises {type(error).__name__}: {message}")
            else:
                reason = error.diagnostics[0].message.removeprefix("not supported: ")
                self.shortfalls.append("refused: " + re.sub(r"\d[\d.,e+-]*", "N", reason))
            return None


def kind_of(seed, kinds=tuple(KINDS)):
    return random.Random(f"kind {seed}").choices(kinds, [KINDS[kind].share for kind in kinds])[0]


def _methods(problem, case, choices):
    if case.methods:
        return case.methods
    others = [method for method in problem.explain()["methods"] if method != "enumerate" or case.is_listable]
    return ["auto", *choices.sample(others, len(others))]


def trial(kind, seed, solvers=SOLVERS, runs=RUNS, seconds=SECONDS, forced=FORCED_SHARE):
    case, plain = (KINDS[kind].write(Draw(seed, is_plain)) for is_plain in (False, True))
    choices = random.Random(f"runs {seed}")
    found, gap = Trial(is_forced=choices.random() < forced), choices.choice((1e-4, 1e-6))
    found.claims += found.attempt("the reference", references, plain, seconds) or []
    if found.claims and all(claim.bound == -math.inf < claim.cost for claim in found.claims):
        found.shortfalls.append("the reference has no bound")
    with forced_open() if found.is_forced else nullcontext():
        problem = found.attempt("binding", lambda: locant.parse(case.text).bind(**case.data))
        methods = problem and found.attempt("explain", _methods, problem, case, choices)
        for method in (methods or [])[:runs]:
            solver = choices.choice(solvers)
            source = f"{method} on {solver}"
            solution = found.attempt(source, problem.solve, method=method, solver=solver, gap=gap, time_limit=seconds)
            if solution is None:
                continue
            found.claims.append(claim_of(source, solution, case.units, gap))
            if solution.status in ("feasible", "unknown") and method != "heuristic":
                is_late = any("time limit" in note.message for note in solution.diagnostics)
                found.shortfalls.append("a gap at the time limit" if is_late else f"a gap left by {method}")
    found.faults += contradictions(found.claims, case.tolerance, gap)
    return found


def save(case, folder):
    """Writes the model and its data, and returns the command that solves them."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "model.loc").write_text(case.text + "\n")
    for name, given in case.data.items():
        if isinstance(given, dict):
            rows = [list(given), *zip(*given.values())]
        else:
            towns, sites = (case.data[axis]["id"] for axis in ("towns", "sites"))
            rows = [["id", *sites], *([town, *row] for town, row in zip(towns, given))]
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([map(str, row) for row in rows])
    return ["solve", str(folder / "model.loc"), *(f"--data={name}={folder / name}.csv" for name in case.data)]


def _arguments(words):
    def names(text):
        return tuple(text.split(","))

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--kinds", type=names, default=tuple(KINDS), help=f"some of {','.join(KINDS)}")
    parser.add_argument("--solvers", type=names, default=SOLVERS)
    parser.add_argument("--runs", type=int, default=RUNS, help="the most methods to run on each model")
    parser.add_argument("--seconds", type=float, default=SECONDS, help="the time limit of each solve")
    parser.add_argument("--forced", type=float, default=FORCED_SHARE, help="the share run with thresholds forced open")
    parser.add_argument("--show", action="store_true", help="print each model and every claim")
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="write each model and its data to FOLDER/SEED")
    given = parser.parse_args(words)
    if unknown := set(given.kinds) - set(KINDS):
        parser.error(f"no such kind: {', '.join(sorted(unknown))}")
    return given


def main(words=None):
    given = _arguments(words)
    outcomes, by_kind = Counter(), {kind: Counter() for kind in given.kinds}
    for seed in range(given.first, given.first + given.count):
        kind, start = kind_of(seed, given.kinds), time.process_time()
        if given.show:
            print(KINDS[kind].write(Draw(seed)).text)
        if given.save:
            print("locant", *save(KINDS[kind].write(Draw(seed)), given.save / str(seed)))
        found = trial(kind, seed, given.solvers, given.runs, given.seconds, given.forced)
        if given.show:
            print(*found.claims, *found.shortfalls, *found.faults, sep="\n")
        if found.faults:
            print(f"{seed} 1 --kinds {kind}{' (forced open)' * found.is_forced}: {found.faults[0]}", flush=True)
        outcomes[found.outcome] += 1
        by_kind[kind].update({"models": 1, found.outcome: 1, "seconds": time.process_time() - start})
    print(f"{'kind':16}{'models':>8}{'agreed':>8}{'faults':>8}{'CPU s':>8}")
    for kind, tally in by_kind.items():
        print(f"{kind:16}{tally['models']:8,}{tally['agreed']:8,}{tally['FAULT']:8,}{tally['seconds']:8.1f}")
    for outcome, times in outcomes.most_common():
        print(f"{times:6,}  {outcome}")
    return int("FAULT" in outcomes)


if __name__ == "__main__":
    sys.exit(main())
