"""Random rules on a few sites, and every plan that obeys them."""

import numpy as np

from locant.compiler.program import Rows
from locant.compiler.structure.rules import SiteRules


def random_rules(rng, sites):
    required = rng.random(sites) < rng.choice([0, 0, 0.15])
    allowed = (rng.random(sites) >= rng.choice([0, 0, 0.2])) | (required & (rng.random() < 0.9))
    low, high = sorted(int(count) for count in rng.integers(0, sites + 2, 2))
    fewest, most = [(0, sites), (low, low), (0, high), (low, high), (0, low)][rng.integers(5)]
    scale, kind = rng.choice([1e-6, 0.1, 1, 1e6]), rng.integers(5)
    rows = Rows.stack("", [])
    if kind == 0:
        rows = Rows.dense("budget", rng.integers(0, 5, (1, sites)) * scale, -np.inf, rng.integers(0, 12) * scale)
    elif kind == 1:
        lower = rng.choice([-np.inf, -1, 0, 1], 2)
        upper = np.maximum(lower, rng.choice([np.inf, 0, 1, 3], 2))
        rows = Rows.dense("any", rng.integers(-1, 3, (2, sites)) * scale, lower * scale, upper * scale)
    return SiteRules(required, allowed, fewest, most, rows)


def legal_plans(rules):
    sites = len(rules.required)
    plans = (np.arange(2**sites)[:, None] >> np.arange(sites)) & 1 > 0
    plans = plans[(plans >= rules.required).all(axis=1) & (plans <= rules.allowed).all(axis=1)]
    plans = plans[(rules.fewest <= plans.sum(axis=1)) & (plans.sum(axis=1) <= rules.most)]
    return plans[[not rules.rows.broken(plan).any() for plan in plans]] if len(rules.rows) and len(plans) else plans


def free_rules(sites, fewest, most):
    return SiteRules(np.zeros(sites, bool), np.ones(sites, bool), fewest, most, Rows.stack("", []))
