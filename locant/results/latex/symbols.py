"""The symbols of a program's variables."""

from locant.results.latex.families import VariableFamily
from locant.results.latex.text import word

_LONGEST_LABEL = 24


def label(name: str) -> str:
    """Short enough for a superscript."""
    return word(name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 9]}…{name[-8:]}", "rm")


def with_decision(formula: str, family: VariableFamily) -> str:
    return formula.replace("@", f"x^{{{label(family.owner)}}}")


def variable(family: VariableFamily) -> str:
    return with_decision(family.entry.get("symbol", rf"\chi^{{{label(family.name)}}}_{{k}}"), family)
