"""What a family of rows says, as far as its own coefficients show it. This is true of any block, known or not."""

import re

import numpy as np

from locant.compiler.program import Rows
from locant.data import ragged
from locant.results.latex.families import Families, VariableFamily, relation
from locant.results.latex.symbols import variable
from locant.results.latex.text import numeral


def _turn(rows: Rows) -> float:
    return -1.0 if len(rows.coefs) and (rows.coefs < 0).all() else 1.0


def limit(rows: Rows) -> str:
    """The relation and the right-hand side. Rows of negative coefficients are turned round."""
    if (sense := relation(rows)) is None:
        return r"\in [b^{-}_{k}, b^{+}_{k}]"
    limits = np.where(np.isfinite(rows.upper), rows.upper, rows.lower) * _turn(rows)
    return f"{sense} {numeral(limits[0], 8) if (limits == limits[0]).all() else 'b_{k}'}"


def linear_form(family: VariableFamily, found: Families) -> str:
    """Row k, with a term for each family of variables that it mentions."""
    rows, terms = Rows.stack("", family.rows), []
    for number, other in enumerate(mentioned := found.mentioned(rows.cols), 1):
        is_its = np.isin(rows.cols, other.cols)
        coefs, counts = rows.coefs[is_its] * _turn(rows), ragged.total(is_its, rows.ptr)
        mark = f"^{{{number}}}" if len(mentioned) > 1 else ""
        name = re.sub(r"_\{[^{}]*\}$", "", variable(other))
        sign, is_unit = "-" if (coefs < 0).all() else "+", (coefs == coefs[0]).all() and abs(coefs[0]) == 1
        if (counts == 1).all():
            factor = "" if is_unit else rf"a{mark}_{{k}} \, "
            terms.append(f"{sign} {factor}{name}" + ("_{j(k)}" if other.size > 1 else ""))
        elif is_unit:
            terms.append(rf"{sign} \sum_{{j \in N{mark}_{{k}}}} {name}_{{j}}")
        else:
            terms.append(rf"{sign} \sum_{{j}} a{mark}_{{kj}} \, {name}_{{j}}")
    return f"{' '.join(terms).removeprefix('+ ') or 0} {limit(rows)}"


def plain_condition(family: VariableFamily, found: Families) -> VariableFamily | None:
    """The decision whose own cells are the conditions y of these rows, if that is all that they are."""
    rows = Rows.stack("", family.rows)
    others = [other for other in found.mentioned(rows.cols) if not family.name.startswith(f"{other.name}_")]
    if len(others) != 1 or others[0].entry.get("name") not in ("<choose>", "<place>"):
        return None
    is_its = np.isin(rows.cols, others[0].cols)
    is_plain = (rows.coefs[is_its] == float(family.entry["sign"])).all() and ragged.total(is_its, rows.ptr).all()
    return others[0] if is_plain and ragged.total(~is_its, rows.ptr).max() <= int(family.entry.get("own", 1)) else None
