"""Displays, lists and the document around them. TeX itself breaks what is too long for a line."""

from collections.abc import Iterable
from typing import NamedTuple

from locant.results.latex.text import escaped, width

COMMA = r",\allowbreak "
_WIDEST_ROW = 68
_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amssymb}
\setlength{\textwidth}{16cm}
\setlength{\oddsidemargin}{0cm}
\setlength{\textheight}{23cm}
\setlength{\topmargin}{-1.5cm}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.5ex}
\allowdisplaybreaks
\begin{document}
\raggedright"""


class FormulaLine(NamedTuple):
    formula: str
    quantifier: str = ""
    head: str = ""
    """What stands to the left of the formula, such as `max`."""
    tag: str = ""


def display(lines: Iterable[FormulaLine], is_numbered: bool = True) -> str:
    rows = []
    for formula, quantifier, head, tag in lines:
        body = formula + (rf" \allowbreak\qquad {quantifier}" if quantifier else "")
        if width(body) > _WIDEST_ROW:
            shape = r"\raggedright\hangindent=2em\lineskiplimit=3pt\lineskip=3pt"
            body = rf"\parbox[t]{{0.8\linewidth}}{{{shape} $\displaystyle {body}$}}"
        else:
            body = body.replace(r"\allowbreak", "")
        body += rf" \tag{{{tag}}}" if tag else ""
        rows.append(rf"  {head} \quad & {body}" if head else f"  & {body}")
    name = "align" if is_numbered else "align*"
    return "\n".join([rf"\begin{{{name}}}", " \\\\\n".join(rows), rf"\end{{{name}}}"]) if rows else ""


def subject_to(lines: list[FormulaLine]) -> list[FormulaLine]:
    return [line._replace(head=r"\text{s.t.}") for line in lines[:1]] + lines[1:]


def bullets(items: Iterable[str]) -> str:
    # The usual bullet needs a font that small installations lack.
    rows = [rf"  \item[$\bullet$] {item}" for item in items]
    return "\n".join([r"\begin{itemize}\setlength{\itemsep}{0pt}", *rows, r"\end{itemize}"]) if rows else ""


def subsection(title: str, *parts: str) -> str:
    return "\n".join([rf"\subsection*{{{title}}}", *filter(None, parts)]) if any(parts) else ""


def document(title: str, parts: Iterable[str]) -> str:
    heading = rf"\section*{{The model {escaped(title)}}}"
    return "\n\n".join([_PREAMBLE, heading, *filter(None, parts), r"\end{document}"])
