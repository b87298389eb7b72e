"""Loads the compiled loops, and lays out an instance for them."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from locant.data.ragged import Array
from locant.families.cover.instance import Instance
from locant.families.cover.sets import Sets
from locant.runtime.guard import run_guarded
from locant.runtime.limits import Limits, OutOfTime

WORK_BETWEEN_CHECKS = 30_000_000


def kernel(name: str, limits: Limits) -> Callable[..., Any]:
    return guarded_loop("locant.families.cover.kernels", name, limits)


def guarded_loop(module: str, name: str, limits: Limits) -> Callable[..., Any]:
    """The first call may compile for seconds, so it runs where the deadline can leave it behind."""
    function = getattr(import_module(module), name)

    def call(*arguments: Any) -> Any:
        if function.signatures:
            return function(*arguments)
        results: list[Any] = []
        if not run_guarded(lambda: results.append(function(*arguments)), limits):
            raise OutOfTime
        return results[0]

    return call


def lists(sets: Sets) -> tuple[Array, Array]:
    return sets.ptr.astype(np.int64), sets.item.astype(np.uint32)


def state(instance: Instance, opened: Array, weight: Array) -> tuple[Array, Array, Array, Array, Array]:
    sites = np.flatnonzero(opened)
    reached = instance.clients_of.take(sites)
    coverage = np.bincount(reached.item, minlength=len(weight)).astype(np.int32)
    sole = np.zeros(len(weight), dtype=np.int32)
    np.bitwise_xor.at(sole, reached.item, np.repeat(sites.astype(np.int32), reached.sizes))
    score = instance.sites_of.spread(np.flatnonzero(coverage == 0), weight).astype(np.float64)
    score[sites] = reached.totals(weight * (coverage == 1))
    return weight, coverage, sole, score, opened.copy()
