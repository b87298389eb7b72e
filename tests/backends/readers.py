"""Each solver's own reader of LP and MPS files. All give the optimum, or `infeasible`, and fail on a refused file."""

import re
import subprocess
import warnings

import highspy
import pyscipopt

from locant.backends.sessions import is_installed

EXTERNAL = [name for name in ("cbc", "glpk", "gurobi", "cplex", "xpress") if is_installed(name)]


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.run()
    ending = highs.modelStatusToString(highs.getModelStatus()).lower()
    return highs.getObjectiveValue() if ending == "optimal" else ending


def by_scip(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.setParams({"numerics/feastol": 1e-8, "nlp/disable": True})
    scip.optimize()
    return scip.getObjVal() if scip.getStatus() == "optimal" else scip.getStatus()


def _report(path, *command):
    report = path.with_name("report")
    report.unlink(missing_ok=True)
    run = subprocess.run([*command, report.name], cwd=path.parent, capture_output=True, text=True, timeout=60)
    assert report.exists(), run.stdout
    return run.stdout, report.read_text()


def by_cbc(path):
    _, report = _report(path, "cbc", path.name, "-solve", "-solution")
    ending, _, value = report.partition("\n")[0].lower().partition(" - objective value ")
    return float(value) if ending == "optimal" else ending.removeprefix("integer ")


def by_glpk(path):
    log, report = _report(path, "glpsol", "--lp" if path.suffix == ".lp" else "--freemps", path.name, "--write")
    if re.search(r"HAS NO (PRIMAL |INTEGER )?FEASIBLE", log):
        return "infeasible"
    return float(re.search(r"^s .* (?:o|f f) (\S+)$", report, re.MULTILINE)[1])


def by_gurobi(path):
    import gurobipy

    with gurobipy.Env(params={"OutputFlag": 0, "MIPGap": 0}) as env, gurobipy.read(str(path), env) as model:
        model.optimize()
        return "infeasible" if model.Status == gurobipy.GRB.INFEASIBLE else model.ObjVal


def by_cplex(path):
    import cplex

    with cplex.Cplex() as model:
        for silence in (model.set_log_stream, model.set_results_stream, model.set_warning_stream):
            silence(None)
        model.read(str(path))
        model.parameters.mip.tolerances.mipgap.set(0)
        model.solve()
        is_infeasible = "infeasible" in model.solution.get_status_string()
        return "infeasible" if is_infeasible else model.solution.get_objective_value()


def by_xpress(path):
    import xpress

    with warnings.catch_warnings(action="ignore"):
        problem = xpress.problem()
    problem.setControl({"outputlog": 0, "miprelstop": 0})
    problem.readProb(str(path))
    _, status = problem.optimize()
    return "infeasible" if status == xpress.SolStatus.INFEASIBLE else problem.attributes.objval


_EXTERNAL_READERS = {"cbc": by_cbc, "glpk": by_glpk, "gurobi": by_gurobi, "cplex": by_cplex, "xpress": by_xpress}
TEXT_READERS = [by_highs, by_scip, *(_EXTERNAL_READERS[name] for name in EXTERNAL)]
