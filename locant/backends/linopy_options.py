"""What each solver that linopy drives calls its limits."""

import math
from dataclasses import dataclass, field
from typing import Any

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
    blur: float = 0.0
    """The share of each value that is lost in its solution file."""

    def options(self, limits: Limits) -> dict[str, Any]:
        options = dict(self.fixed)
        if self.seconds and math.isfinite(limits.remaining()):
            # Some take only whole seconds. Rounding up means that a solver out of time finds the watch expired too.
            options[self.seconds] = math.ceil(limits.remaining()) if self.seconds == "tmlim" else limits.remaining()
        if self.gap:
            # Some divide by the bound and some by the value. Half the gap by either measure is within ours.
            options[self.gap] = min(limits.gap, 1.0) / 2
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
    "cbc": Dialect("seconds", "ratioGap", None, {"timeMode": "elapsed", "increment": 1e-9}, blur=5e-8),
    "glpk": Dialect("tmlim", blur=5e-6),
    "gurobi": Dialect("TimeLimit", "MIPGap", "Threads", {"OutputFlag": 0, "MIPGapAbs": 0.0}),
    "cplex": Dialect("timelimit", "mip.tolerances.mipgap", "threads", {"mip.tolerances.absmipgap": 0.0}),
    "xpress": Dialect("timelimit", "miprelstop", "threads", {"outputlog": 0, "mipabsstop": 0.0}),
    "mosek": Dialect("MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_DPAR_MIO_TOL_REL_GAP", "MSK_IPAR_NUM_THREADS"),
    "copt": Dialect("TimeLimit", "RelGap", "Threads", {"Logging": 0, "AbsGap": 0.0}),
    "mindopt": Dialect("MaxTime", "MIP/GapRel", "NumThreads", {"MIP/GapAbs": 0.0}),
    "knitro": Dialect("maxtime", "mip_opt_gap_rel", "numthreads", {"outlev": 0, "mip_opt_gap_abs": 0.0}),
    "cuopt": Dialect("time_limit", "mip_relative_gap", is_exact=False),
    "cupdlpx": Dialect("TimeLimit", is_exact=False),
}
UNKNOWN = Dialect(is_exact=False)
