"""HiGHS's options for a master program, which is solved again for each new column and must give precise prices."""

from typing import Any

MASTER_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
