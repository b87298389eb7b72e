"""Opens a program on the solver that the user named, or that suits it. Solvers are imported only when used."""

from locant.backends.session import Session, SolverFailure
from locant.compiler.program import Program

THROUGH_LINOPY = "linopy:"
MOST_NONZEROS = 200_000_000


def solver_for(program: Program, wanted: str) -> str:
    if wanted != "auto":
        return wanted
    return "scip" if program.cones or program.exclusive or program.wants_one_tree else "highs"


def open_session(program: Program, wanted: str) -> Session:
    """A SCIP session calls the separators itself, inside its tree. The others leave them to the caller."""
    if (nonzeros := program.size()["nonzeros"]) > MOST_NONZEROS:
        raise SolverFailure(
            f"the program has {nonzeros:,} coefficients, past the limit of {MOST_NONZEROS:,}. "
            "A radius, or fewer candidate sites, makes it smaller."
        )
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
    from locant.backends.linopy_session import LinopySession

    return LinopySession(program, solver.removeprefix(THROUGH_LINOPY))
