"""What a solve returns."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from locant.compiler.program import Program
from locant.data.sizes import within_memory
from locant.evaluator.core import Evaluator
from locant.evaluator.instance import Instance
from locant.evaluator.slots import Plan, Slot
from locant.lang.diagnostics import Diagnostic, LocantError, suggest
from locant.results.decisions import FORMAT, as_plain
from locant.results.facts import service_facts, subtitle, tie_rule, title
from locant.results.files import refuse_unmappable, savable
from locant.results.history import Moment
from locant.results.layout import WIDTH
from locant.results.metrics import metrics_in_use
from locant.results.summary import summary
from locant.results.writers.formats import save
from locant.solve.verdict import Verdict

if TYPE_CHECKING:
    import geopandas as gpd
    import linopy
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes

    from locant.results.maps.picture import MapFigure
    from locant.results.scene.view import Scene


class Solution:
    """`status` is `optimal`, `feasible`, `infeasible`, `unbounded` or `unknown`. The first two come with a plan."""

    def __init__(
        self, instance: Instance, verdict: Verdict, close: Callable[[], Program], inputs: Sequence[Path]
    ) -> None:
        self._instance, self._plan, self._close, self._inputs = instance, verdict.plan, close, inputs
        objective, outcome = instance.model.leader.objectives[0], verdict.outcome
        self.status, self.sense, self.method = verdict.status, objective.sense, outcome.method
        self.verified = bool(verdict.is_verified)
        metrics = metrics_in_use(instance)
        self.metric = metrics[0].name if metrics else None
        self.unit = metrics[0].unit(instance.space) if metrics else None
        self.crs = instance.space.crs
        self.seconds: dict[str, float] = {}
        self.history: list[Moment] = []
        """The seconds, objective and bound, whenever either improved."""
        self.diagnostics: list[Diagnostic] = [*instance.warnings, *verdict.notes]
        self.bound = float(objective.sign * outcome.bound) + 0.0 if math.isfinite(outcome.bound) else None
        self.objective: float | None = None
        self.gap: float | None = None
        self.tie_breakers: list[float] = []
        self.decisions: dict[str, Any] = {}
        self.followers: dict[str, float] = {}
        self.reports: dict[str, Any] = {}
        if verdict.plan is not None:
            self._read_off(verdict.plan)

    def _read_off(self, plan: Plan) -> None:
        instance, model = self._instance, self._instance.model
        evaluate = Evaluator(instance, plan)
        self.objective, *self.tie_breakers = (evaluate.number(o.value) + 0.0 for o in model.leader.objectives)
        if self.bound is not None:
            apart = abs(self.objective - self.bound)
            self.gap = apart / abs(self.objective) if self.objective else None if apart else 0.0
        self.decisions = {slot.name: as_plain(instance, slot, plan[slot]) for slot in instance.slots}
        for follower in instance.followers:
            value = follower.player.objectives[0].value
            self.followers[follower.name] = Evaluator(instance, plan, follower.bindings).number(value) + 0.0
        for report in model.reports:
            for name, bindings in instance.copies(report.name, report.each):
                try:
                    self.reports[name] = instance.plain(Evaluator(instance, plan, bindings)(report.value))[0]
                except LocantError as error:
                    # The plan is worth more than one figure about it.
                    fault = error.diagnostics[0]
                    message = f"the report `{name}` has no value: {fault.message}"
                    self.reports[name] = None
                    self.diagnostics.append(Diagnostic(message, fault.span, fault.help, severity="warning"))

    def __repr__(self) -> str:
        return f"<Solution {self.status}: objective {self.objective}, bound {self.bound}, by {self.method}>"

    def __str__(self) -> str:
        return self.summary()

    @within_memory()
    def summary(self, width: int = WIDTH) -> str:
        """What the terminal shows. Long decisions are cut short."""
        return summary(self, self._instance, self._plan, service_facts(self._scene), width)

    def _repr_html_(self) -> str:
        from locant.results.report.notebook import display

        return display(self, self._scene, self.plot()._repr_png_() if self._instance.space.dimension else None)

    @cached_property
    def _scene(self) -> "Scene":
        from locant.results.scene.view import Scene

        return Scene(self._instance, self._plan)

    @property
    def facilities(self) -> "pd.DataFrame":
        """A row for each facility in each scenario, with its load and use of capacity."""
        return self._table("facilities")

    @property
    def clients(self) -> "pd.DataFrame":
        """A row for each client in each scenario, with its facility, distance and coverage. A split one has several."""
        return self._table("clients")

    @within_memory()
    def _table(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        from locant.results.scene.tables import whole_table

        return pd.DataFrame(whole_table(self._scene, name))

    @within_memory()
    def plot(self, scenario: object = None, ax: "Axes | None" = None) -> "MapFigure":
        """The map, as a matplotlib figure with a panel for each scenario. `ax` takes one, by default the first."""
        from locant.results.maps.picture import picture

        refuse_unmappable(self._instance, "cannot draw a map")
        views = self._scene.views if scenario is None else [self._scene.view(scenario)]
        return picture(views, title(self._instance), subtitle(self, self._instance), ax)

    @within_memory()
    def to_geopandas(self, layer: str | None = None) -> "gpd.GeoDataFrame":
        """`facilities`, `clients`, `allocations`, `links` or `coverage`. By default all, told apart by `kind`."""
        from locant.results.writers.gis import as_geodataframe

        refuse_unmappable(self._instance, "cannot make a GeoDataFrame")
        return as_geodataframe(self._scene, layer)

    def __iter__(self) -> Iterator[str]:
        return iter(self.decisions)

    @within_memory()
    def __getitem__(self, name: str) -> "pd.DataFrame":
        """A decision: the rows of its members, its points, or its indices and values.

        For a decision in an `each` block, `F[s]` is one copy and `F` is all of them, with a column `copy`.
        """
        from locant.results.tables import as_frame, stacked

        plan = self._found_plan()
        slots: dict[str, Slot] = {slot.name: slot for slot in self._instance.slots}
        if name in slots:
            return as_frame(self._instance, slots[name], plan[slots[name]])
        if copies := [slot for slot in slots.values() if slot.decision.name == name]:
            return stacked(self._instance, copies, plan)
        raise KeyError(f"no decision `{name}`; {suggest(str(name), slots, 'decisions')}")

    def _found_plan(self) -> Plan:
        if self._plan is None:
            raise LocantError(f"there is no plan: the status is `{self.status}`")
        return self._plan

    @within_memory()
    def to_xarray(self) -> "xr.Dataset":
        from locant.results.tables import as_dataset

        figures = {name: getattr(self, name) for name in ("status", "sense", "objective", "bound", "gap", "method")}
        attributes = {name: value for name, value in figures.items() if value is not None}
        dataset: xr.Dataset = as_dataset(self._instance, self._found_plan(), attributes)
        return dataset

    @within_memory()
    def to_linopy(self) -> "linopy.Model":
        """One single-level program with the first objective's optimum. Finding its rows may take a further solve."""
        from locant.backends.linopy_model import to_linopy

        return to_linopy(self._close())

    @within_memory()
    def to_dict(self) -> dict[str, Any]:
        """The result format. JSON has no infinity, so such a figure is null."""
        names = "status sense objective bound gap verified method seconds decisions followers reports tie_breakers"
        result = {"format": FORMAT} | {name: _finite(getattr(self, name)) for name in names.split()}
        result["tie_rule"] = tie_rule(self._instance)
        result |= {"metric": self.metric, "unit": self.unit, "crs": self.crs}
        return result | {"diagnostics": [diagnostic.to_dict() for diagnostic in self.diagnostics]}

    def save(self, path: str | os.PathLike[str]) -> None:
        """As the name's extension says. A failure leaves any earlier file as it was."""
        save(self, lambda: self._scene, savable(path, self._instance, self._inputs))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    if isinstance(value, float | np.floating):
        return float(value) if math.isfinite(value) else None
    return bool(value) if isinstance(value, np.bool_) else value
