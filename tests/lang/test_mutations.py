"""A damaged model is either accepted or refused in the user's words."""

import random
import re
from pathlib import Path

import numpy as np
import pytest
from evaluator.figures import places

import locant

FOLDER = Path(__file__).parent.parent / "models"
TOKEN = re.compile(r'"[^"\n]*"|\w+|[<>=!]=|\.\.|[ ]+|\n|.')
SPARE = [*'()[]{},.=+-^/"0', "==", "..", "[]", "[[1]]", "-1", "inf", '"a"', "if", "for", "in", "sum", "best", "win"]
JARGON = re.compile(r"\$END|__ANON|\b(_[A-Z]+|NAME|NUMBER|STRING|COMMA|[LR](PAR|SQB)|None|Token)\b|locant\.lang")
COLUMNS = ["demand", "cost", "weight", "capacity", "fixed_cost", "unit_cost", "worth", "price", "population", "extra"]


def mutated(text, rng):
    tokens = TOKEN.findall(re.sub("#.*", "", text))
    for _ in range(rng.choice([1, 1, 2])):
        at = rng.choice([k for k, token in enumerate(tokens) if token.strip()])
        words = [token for token in tokens if token.isidentifier()]
        other = rng.choice(words if rng.random() < 0.6 else SPARE)
        tokens[at] = rng.choice(["", other, other, other, other, f"{other} {tokens[at]}", f"{other}({tokens[at]})"])
    return "".join(tokens)


def small_data(model, text):
    members = places((0, 0), (3, 4), (6, 0), **dict.fromkeys(COLUMNS, (1, 2, 1)))
    members |= dict.fromkeys(["built", "rival", "rival_site"], (0, 1, 0))
    kinds = {"table": np.arange(9.0).reshape(3, 3), "network": {"from": ["a", "b"], "to": ["b", "c"], "length": [1, 2]}}
    declared = {name: kind for kind, name in re.findall(r"(table|network) +(\w+)", text)}
    counts = {name: 1 for name in model.parameters if name in ("p", "q", "r", "budget", "investment")}
    return counts | {name: kinds.get(declared.get(name), members) for name in model.inputs}


def outcome(text):
    try:
        model = locant.parse(text, folder=FOLDER)
        model.check(**small_data(model, text))
    except (locant.ModelError, locant.DataError) as error:
        assert str(error).startswith("error: ")
        assert not JARGON.search(
            " ".join(f"{d.message} {d.help or ''}" for d in error.diagnostics).replace('"NAME"', "")
        )
        return "refused"
    return "accepted"


@pytest.mark.parametrize("seed", range(3))
def test_mutated_models_never_crash(seed):
    rng = random.Random(seed)
    texts = [path.read_text(encoding="utf-8") for path in sorted(FOLDER.glob("*.loc")) if "stores" not in path.name]
    assert {outcome(mutated(text, rng)) for text in texts for _ in range(6)} == {"refused", "accepted"}
