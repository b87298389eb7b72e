"""Whether a set of demands can hold, remembered group by group, and the least part of it that cannot."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from locant.compiler.geometry.demands import Demands
from locant.compiler.templates.helly import groups
from locant.data.components import components
from locant.data.ragged import Array

_CACHED_BYTES = 1 << 27


class Conflicts:
    """Sets of demands are ascending arrays of their numbers."""

    def __init__(self, demands: Demands) -> None:
        self._demands = demands
        self.forced = np.flatnonzero(demands.is_forced)
        centers = demands.centers[:, demands.second < 0]
        self.home = centers.mean(axis=1) if centers.size else np.zeros(len(centers))
        self._fit = lru_cache(_CACHED_BYTES // (4 * len(demands.first) + 2000))(self._fresh_fit)

    def _fresh_fit(self, key: bytes) -> groups.Fit:
        return groups.fit(self._demands, np.frombuffer(key, dtype=np.int32).astype(np.int64), self.home)

    def split(self, which: Array) -> list[Array]:
        """The demands of each group of facilities that these connect."""
        first, second = self._demands.first[which], self._demands.second[which]
        label = components(len(self._demands.regions), first[second >= 0], second[second >= 0])[first]
        order = np.argsort(label, kind="stable")
        return np.split(which[order], np.flatnonzero(np.diff(label[order])) + 1) if len(which) else []

    def fits(self, which: Array) -> Iterator[groups.Fit]:
        return (self._fit(group.astype(np.int32).tobytes()) for group in self.split(which))

    def failure(self, which: Array) -> groups.Fit | None:
        return next((fit for fit in self.fits(which) if not fit.is_feasible), None)

    def minimal(self, suspects: Array, given: Array) -> Array:
        """Some suspects that fail with the given demands, and would not without any one. All together must fail."""

        def narrowed(some: Array) -> Array | None:
            """None if these hold. The multipliers point at fewer, which a solve of their own must confirm."""
            fit = self.failure(np.union1d(some, given))
            if fit is None:
                return None
            blamed = fit.blamed[np.isin(fit.blamed, some)]
            return blamed if len(blamed) == len(some) or self.failure(np.union1d(blamed, given)) else some

        conflict = narrowed(suspects)
        assert conflict is not None
        for demand in conflict.tolist():
            if demand in conflict and (fewer := narrowed(conflict[conflict != demand])) is not None:
                conflict = fewer
        return np.sort(conflict)

    def with_reasons(self, conflict: Array, given: Array) -> Array:
        """The conflict and some of the given demands, which fail with no others."""
        everything = np.union1d(conflict, given)
        fit = self.failure(everything)
        fewer = everything if fit is None else np.union1d(conflict, fit.blamed)
        return fewer if self.failure(fewer) else everything
