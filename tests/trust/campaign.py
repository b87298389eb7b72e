"""Checks random models against enumeration, and counts the outcomes.

PYTHONPATH=tests python -m trust.campaign FIRST_SEED COUNT
"""

import re
import sys
from collections import Counter

from compiler.random_models import assert_methods_match
from trust.whole_language import random_model

import locant

SOLVERS = ("highs", "scip")
SECONDS = 60


def outcome(seed):
    """`agreed`, or why the compiler refused the model. Raises if any method differs from enumeration."""
    _, text, data = random_model(seed)
    problem = locant.parse(text).bind(**data)
    try:
        truth = problem.solve(method="enumerate")
    except locant.NotSupported as refusal:
        return f"too large to list: {_reason(refusal)}"
    except locant.ModelError as fault:
        return f"a faulty model: {_reason(fault)}"
    if problem.explain()["methods"] == ["enumerate"]:
        try:
            problem.solve(method="cuts")
        except locant.NotSupported as refusal:
            return f"refused: {_reason(refusal)}"
    assert_methods_match(problem, text, SOLVERS, truth, SECONDS)
    return "agreed"


def _reason(error):
    return re.sub(r"\d+", "N", error.diagnostics[0].message.removeprefix("not supported: "))


def main(first, count):
    tally = Counter()
    for seed in range(first, first + count):
        try:
            found = outcome(seed)
        except Exception as fault:
            found = "FAULT"
            print(f"seed {seed}: {type(fault).__name__}: {str(fault).partition(chr(10))[0]}", flush=True)
        tally[found] += 1
    for found, times in tally.most_common():
        print(f"{times:6,}  {found}")
    return int("FAULT" in tally)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
