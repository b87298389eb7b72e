"""What each solver that linopy drives calls its limits."""

import math
from dataclasses import dataclass, field
from typing import Any

from locant.backends.external.session import solver_gap
from locant.runtime.limits import Limits


@dataclass(frozen=True)
class Dialect:
    seconds: str | None = None
    gap: str | None = None
    threads: str | None = None
    fixed: dict[str, Any] = field(default_factory=dict)
    """No absolute gap, so that only the relative one ends a search, and no log."""
    is_exact: bool = True
    """Whether its `optimal` proves a bound. That of a first-order method does not."""

    def options(self, limits: Limits) -> dict[str, Any]:
        options = dict(self.fixed)
        if self.seconds and math.isfinite(limits.remaining()):
            options[self.seconds] = limits.remaining()
        if self.gap:
            options[self.gap] = solver_gap(limits)
        if self.threads:
            options[self.threads] = limits.threads
        return options


DIALECTS = {
    "highs": Dialect(
        "time_limit",
        "mip_rel_gap",
        "threads",
        {"output_flag": False, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 1e-7},
    ),
    "scip": Dialect("limits/time", "limits/gap", None, {"display/verblevel": 0, "numerics/feastol": 1e-7}),
    "mosek": Dialect("MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_DPAR_MIO_TOL_REL_GAP", "MSK_IPAR_NUM_THREADS"),
    "copt": Dialect("TimeLimit", "RelGap", "Threads", {"Logging": 0, "AbsGap": 0.0}),
    "mindopt": Dialect("MaxTime", "MIP/GapRel", "NumThreads", {"MIP/GapAbs": 0.0}),
    "knitro": Dialect("maxtime", "mip_opt_gap_rel", "numthreads", {"outlev": 0, "mip_opt_gap_abs": 0.0}),
    "cuopt": Dialect("time_limit", "mip_relative_gap", is_exact=False),
    "cupdlpx": Dialect("TimeLimit", is_exact=False),
}
UNKNOWN = Dialect(is_exact=False)
