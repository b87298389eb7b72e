"""The commands, in the order in which the help lists them, and the examples that end each one's help."""

from argparse import HelpFormatter

_TITLE = "examples:"
EXAMPLES = {
    "solve": {
        "solve median.loc": "with the model's own parameters and data",
        "solve median.loc --set p=8 --data towns=north.csv": "with others",
        "solve median.loc --time-limit 60 --out plan.json": "the best plan within a minute, saved",
        "solve game.loc --fix plan.json": "the rival's answer to a saved plan",
    },
    "compile": {
        "compile median.loc -o median.mps": "for another solver",
        "compile game.loc --close -o game.lp": "a game as one program with the same optimum",
        "compile game.loc -o game.aux": "both its levels, for a bilevel solver",
    },
    "check": {
        "check median.loc": "the model, and the data that it names",
        "check median.loc --data towns=north.csv --json": "other data, with the faults as JSON",
    },
    "explain": {
        "explain median.loc": "which method would run, and why",
        "explain game.loc --method cuts": "what another method would build",
        "explain game.loc --latex > game.tex": "the model and its program as mathematics",
    },
    "sweep": {
        "sweep median.loc --over p=1..20 --out runs.csv": "one row for each p",
        "sweep cover.loc --over p=1..5 --over 'reach=[300, 400]' --out runs.xlsx": "every combination",
    },
    "models": {"models": "all of them, by the names that `locant new` takes", "models p_median": "one's text"},
    "new": {"new p_median depots": "a model and its sample data, in the folder depots"},
    "fmt": {
        "fmt": "every .loc file under this folder",
        "fmt --check models": "change nothing, and exit with 1 if a file would change",
        "fmt --diff median.loc": "show what would change",
    },
    "lsp": {"lsp": "the command to give your editor for .loc files"},
    "completion": {
        "completion bash > ~/.local/share/bash-completion/completions/locant": "for every new bash",
        "completion fish > ~/.config/fish/completions/locant.fish": "for every new fish",
    },
}
FIRST_STEPS = {
    "models": "the ready-made models",
    "new p_median": "copy one, with sample data",
    "solve p_median/p_median.loc --set p=3": "solve it",
    "solve --help": "a command's arguments and examples",
}


def epilog(examples: dict[str, str]) -> str:
    return "\n".join([_TITLE, *(f"  locant {call}\n      {purpose}" for call, purpose in examples.items())])


class KeepsExamples(HelpFormatter):
    """Wraps a description to the terminal, but leaves each example on a line that can be copied."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        if text.startswith(_TITLE):
            return text
        fill = super()._fill_text
        return "\n\n".join(fill(paragraph, width, indent) for paragraph in text.split("\n\n"))
