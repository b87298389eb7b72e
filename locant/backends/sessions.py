"""Opens a program on the solver that the user named, or that suits it. Solvers are imported only when used."""

import importlib.util
import shutil

from locant.backends.session import Session, SolverFailure
from locant.compiler.program import Program
from locant.data.sizes import require_memory

THROUGH_LINOPY = "linopy:"
MOST_NONZEROS = 200_000_000
_COMMANDS = {"cbc": "cbc", "glpk": "glpsol"}
_PACKAGES = {"gurobi": "gurobipy", "cplex": "cplex", "xpress": "xpress"}
"""Each of these five has its module in `external/`. linopy would round their points, or lose their bounds."""


def solver_for(program: Program, wanted: str) -> str:
    if wanted != "auto":
        return wanted
    return "scip" if program.cones or program.exclusive or program.wants_one_tree else "highs"


def other_solver(program: Program, wanted: str) -> str:
    """For a second opinion. Only SCIP takes cones and exclusive pairs as they are."""
    is_linear = not (program.cones or program.exclusive)
    return "highs" if is_linear and solver_for(program, wanted) == "scip" else "scip"


def open_session(program: Program, wanted: str) -> Session:
    """A SCIP session calls the separators itself, inside its tree. The others leave them to the caller."""
    size = program.size()
    if (nonzeros := size["nonzeros"]) > MOST_NONZEROS:
        raise SolverFailure(
            f"the program has {nonzeros:,} coefficients, past the limit of {MOST_NONZEROS:,}. "
            "A radius, or fewer candidate sites, makes it smaller."
        )
    # The least that HiGHS, the leanest, was measured to take.
    need = 64 * nonzeros + 240 * (size["variables"] + size["rows"])
    entries = max(nonzeros + size["variables"] + size["rows"], 1)
    require_memory(entries, need / entries, "variables, rows and coefficients of the program")
    solver = solver_for(program, wanted)
    if solver == "highs" and (program.cones or program.exclusive):
        from locant.backends.lifted import LiftedHighsSession

        return LiftedHighsSession(program)
    if solver == "highs":
        from locant.backends.highs import HighsSession

        return HighsSession(program)
    if solver == "scip":
        from locant.backends.scip import ScipSession

        return ScipSession(program)
    return _external_session(program, solver.lower().removeprefix(THROUGH_LINOPY))


def is_installed(name: str) -> bool:
    if name in _COMMANDS:
        return shutil.which(_COMMANDS[name]) is not None
    if name in _PACKAGES:
        return importlib.util.find_spec(_PACKAGES[name]) is not None
    import linopy

    return name in linopy.available_solvers


def _external_session(program: Program, name: str) -> Session:
    if name not in _COMMANDS | _PACKAGES or not is_installed(name):
        from locant.backends.external.linopy_session import LinopySession

        return LinopySession(program, name)
    try:
        module = importlib.import_module(f"locant.backends.external.{name}")
    except ImportError as error:
        raise SolverFailure(f"the solver '{name}' is installed, but does not load: {error}") from error
    session: Session = getattr(module, f"{name.capitalize()}Session")(program)
    return session
