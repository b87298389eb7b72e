"""Evaluates expressions through the public API, as the reports of a model with nothing left to decide."""

import locant


def solved(text, fix=None, folder=".", **given):
    return locant.parse(f"{text}\nminimize 0", folder=folder).bind(**given).solve(method="enumerate", fix=fix)


def figures(expressions, text="", fix=None, **given):
    reports = "".join(f"\nreport r{k} = {expression}" for k, expression in enumerate(expressions))
    solution = solved(text + reports, fix, **given)
    assert solution.status == "optimal"
    assert None not in solution.reports.values(), solution.diagnostics
    return list(solution.reports.values())


def figure(expression, text="", fix=None, **given):
    return figures([expression], text, fix, **given)[0]


def allows(text, fix, **given):
    return {"optimal": True, "infeasible": False}[solved(text, fix, **given).status]


def places(*points, **columns):
    """Points named a, b, c and so on."""
    return {"id": list("abcdefghijklmnop"[: len(points)]), **dict(zip("xyz", zip(*points))), **columns}
