"""A user's program, which calls all that release 0.1.0 offers. It prints only what a correct solve must give."""

import contextlib
import io
import json
import pickle
from pathlib import Path

import pandas as pd
from IPython.core.interactiveshell import InteractiveShell
from matplotlib.figure import Figure
from traitlets.config import Config

import locant


def show(label, *values):
    print(f"{label}:", *(round(value, 4) + 0.0 if isinstance(value, float) else value for value in values))


def failure(call):
    try:
        call()
    except locant.LocantError as error:
        return error


model = locant.load("median.loc")
show("model", isinstance(model, locant.Model), model.name, model.parameters, model.inputs, model.check(p=3))
show("pickled", pickle.loads(pickle.dumps(model)).inputs)
show("latex", r"\begin{document}" in model.to_latex(p=3))

towns = pd.read_csv("towns.csv", dtype={"id": str})
problem = model.bind(towns=towns, p=2, norm="lp(3)")
problem.check_output("plan.json")
show("problem", isinstance(problem, locant.Problem), problem.warnings, problem.has_tie_breakers)
show("in time", locant.Problem.made_within(600, lambda: problem) is problem)
explained = problem.explain(method="compact")
show("explain", explained["method"], explained["sense"], explained["decisions"][0]["name"], "compact" in str(explained))
show("program", type(problem.to_linopy(method="compact", close=False)).__module__, "depots" in problem.to_latex())
for name in ("median.lp", "median.mps", "median.nc"):
    show(name, problem.write(name, method="compact", close=False)["relaxation"], Path(name).stat().st_size > 0)

seen = []
solution = problem.solve(
    method="auto", solver="auto", gap=1e-9, time_limit=600, threads=1, seed=1, progress=lambda *both: seen.append(both)
)
show("solution", isinstance(solution, locant.Solution), solution.status, solution.sense, solution.verified)
show("figures", solution.objective, solution.bound, solution.gap, solution.tie_breakers, solution.followers)
show("plan", solution.decisions, list(solution), solution.reports, solution.diagnostics)
show("space", solution.metric, solution.unit, solution.crs, isinstance(solution.method, str))
show("history", solution.seconds["total"] >= solution.seconds["solve"], solution.history[-1][1], len(seen[-1]))
show("summary", "optimal, verified" in str(solution), "Łódź" in solution.summary(width=80))
show("members", solution["depots"][["id", "name", "demand"]].to_numpy().tolist())
show("facilities", solution.facilities[["decision", "id", "status", "clients", "load"]].to_numpy().tolist())
show("clients", solution.clients[["id", "facility", "distance", "covered"]].round(4).to_numpy().tolist())
show("dataset", solution.to_xarray()["depots"].to_numpy().tolist(), solution.to_dict()["format"])
show("closed", type(solution.to_linopy()).__module__)
show("maps", isinstance(solution.plot(scenario=None, ax=None), Figure), len(solution.to_geopandas(layer="clients")))
show("notebook", "<table>" in solution._repr_html_())
for suffix in ("json", "csv", "xlsx", "html", "geojson", "gpkg", "png", "svg"):
    solution.save(f"plan.{suffix}")
show("saved", sorted(path.name for path in Path().glob("plan.*")))
plans = [solution, "plan.json", Path("plan.geojson"), {"depots": solution["depots"]}, {"depots": ["02", "05"]}]
show("held", *(problem.solve(fix=plan).objective for plan in plans))

game = locant.parse(Path("game.loc").read_text("utf-8"), name="duel", folder=".").bind()
answer = game.solve(fix={"ours": ["01"]})
show("game", answer.objective, answer.followers, answer.to_dict()["tie_rule"])

runs = model.sweep({"p": range(2, 4), "fee": [0, 1]}, given={"label": "own"}, workers=1, out="sweep.csv", gap=0)
show(
    "sweep",
    runs.objective.dims,
    runs.objective.sel(p=3, fee=1).item(),
    runs.depots_frequency.sel(depots_site="01").item(),
)
show("rows", runs.locant.to_pandas()[["p", "fee", "status", "objective", "tag"]].to_numpy().tolist())
runs.locant.save("sweep.nc")
show("picture", isinstance(runs.sel(fee=0).locant.plot(), Figure), Path("sweep.csv.sweep").exists())

ready = locant.ready_model("max_cover")
show("ready", isinstance(ready, locant.ReadyModel), ready in locant.ready_models(), ready.name, ready.path.name)
show("described", all([ready.summary, ready.data, ready.source]), len(ready.files) == len(ready.write("copy")))

Path("untidy.loc").write_text("param p=2\n")
show("format", [locant.format_text("let a=1+2", name="a.loc")], locant.format_file("untidy.loc", write=True))

faults = {
    locant.ModelError: failure(lambda: locant.parse("minimize nothing", name="m.loc")),
    locant.DataError: failure(lambda: model.bind(towns="missing.csv")),
    locant.NotSupported: failure(lambda: problem.solve(method="duality")),
    locant.UsageError: failure(lambda: problem.solve(method="guess")),
    locant.InternalError: locant.InternalError("made up"),
}
show("errors", [isinstance(error, kind) for kind, error in faults.items()])
show("kinds", issubclass(locant.NotSupported, locant.ModelError), issubclass(locant.UsageError, ValueError))
fault = faults[locant.ModelError].diagnostics[0]
show("diagnostic", isinstance(fault, locant.Diagnostic), fault.severity, fault.span, "nothing" in fault.message)
show("place", *(fault.to_dict()[key] for key in ("file", "line", "column")))
show("own", locant.Diagnostic("mind", help="so", severity="note").to_dict()["help"])

request = json.dumps({"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": {"capabilities": {}}})
locant.serve_editor(io.BytesIO(f"Content-Length: {len(request)}\r\n\r\n{request}".encode()), reply := io.BytesIO(), "1")
show("editor", b'"hoverProvider": true' in reply.getvalue())

shell = InteractiveShell(config=Config({"HistoryManager": {"enabled": False}}), ipython_dir=".")
locant.load_ipython_extension(shell)
with contextlib.redirect_stdout(io.StringIO()):
    shell.run_cell_magic("locant", "plan --set p=3", Path("median.loc").read_text("utf-8"))
show("magic", shell.user_ns["plan"].objective)
show("at rest", locant.solver_still_running(), isinstance(locant.__version__, str))
