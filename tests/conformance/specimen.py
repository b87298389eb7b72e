"""A family's sample with its data and its known optimum, whose every solve is checked for false claims."""

import math
from contextlib import nullcontext
from functools import cache, cached_property
from importlib import import_module
from unittest.mock import patch

import pytest
from conformance.samples import SAMPLES
from trust.cases import Draw
from trust.judges import Claim, claim_of, contradictions

import locant
from locant import families
from locant.runtime.thresholds import forced_open

EXACT, TIGHT = 1e-6, 1e-5


class EvenDraw(Draw):
    """In units of 1. With `is_tied`, each column has one value, and points crowd onto nine places."""

    def __init__(self, seed, is_tied):
        super().__init__(seed, is_plain=True)
        self.is_tied = is_tied

    def points(self, towns, sites):
        super().points(towns, sites, uneven=0)
        for columns in (self.data["towns"], self.data["sites"]) if self.is_tied else ():
            for name in set(columns) & {"demand", "cost", "capacity", "appeal"}:
                columns[name][:] = 3 * towns // 2 if name == "capacity" else 3
            for axis in "xy":
                columns[axis] = columns[axis] // 3 * 2


class Specimen:
    def __init__(self, family, seed=0, rows=(), is_tied=False):
        self.family = family
        self.case = SAMPLES[family.folder, family.setting](EvenDraw(seed, is_tied), rows)

    def bind(self):
        return locant.parse(self.case.text).bind(**self.case.data)

    @cached_property
    def own_methods(self):
        """Those that the family offers; none if the model is not given to it."""
        routes, matches = import_module(f"locant.families.{self.family.folder}.routes"), []
        matched = routes.matched
        # A folder may be registered in several settings.
        registry = [other for other in families.FAMILIES if other is self.family or other.folder != self.family.folder]
        with (
            patch.object(families, "FAMILIES", registry),
            patch.object(routes, "matched", lambda parts: matches.append(matched(parts)) or matches[-1]),
        ):
            self.bind().explain()
        return list(dict.fromkeys(route.method for match in filter(None, matches) for route in match.routes))

    @cached_property
    def reference(self):
        """By enumeration, or in space by the general cone program: neither shares a search with the family."""
        found = self.bind().solve(method="enumerate" if self.case.is_listable else "compact", gap=EXACT)
        assert found.status in ("optimal", "infeasible"), found
        return found

    @cached_property
    def _truths(self):
        reference = claim_of("the reference", self.reference, [1], EXACT)
        if self.case.attained is None:
            return [reference]
        return [reference, Claim("a plan at fixed points", self.cost(self.case.attained()))]

    def cost(self, objective):
        return objective if self.reference.sense == "minimize" else -objective

    def solve(self, method, thresholds="usual", gap=TIGHT, solve=locant.Problem.solve, **options):
        """Fails if the result or any report of progress claims what is not so."""
        truths, reports = self._truths, []
        with forced_open() if thresholds == "forced" else nullcontext():
            found = solve(
                self.bind(), method=method, gap=gap, progress=lambda *report: reports.append(report), **options
            )
        claims = [claim_of(method, found, [1], gap)]
        for objective, bound in dict.fromkeys(reports if found.verified else reports[:-1]):
            cost = math.inf if objective is None else self.cost(objective)
            claims.append(Claim(f"a report of {method}", cost, -math.inf if bound is None else self.cost(bound)))
        for claim in claims:
            assert not list(contradictions([*truths, claim], self.case.tolerance, gap)), self.case.text
        if found.verified and found.followers:
            assert found.objective == pytest.approx(_against_best_answers(self, tuple(found.decisions["F"])), rel=1e-5)
        return found, reports

    def assert_solves(self, method, thresholds="usual", **options):
        """An exact method proves the optimum, or that there is none. A heuristic finds a plan if there is one."""
        found, _ = self.solve(method, thresholds, **options)
        if method == "heuristic":
            assert found.verified == self.reference.verified, found
        else:
            assert found.status == self.reference.status, found
        return found


@cache
def _against_best_answers(specimen, plan):
    return specimen.bind().solve(fix={"F": list(plan)}, method="enumerate", gap=EXACT).objective


specimen_of = cache(Specimen)
