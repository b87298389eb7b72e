"""A sweep's results, with one row a run."""

import itertools
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from locant.api.sweep.axes import Label
from locant.results.decisions import FORMAT

_FIGURES = "status", "objective", "bound", "gap", "verified", "method", "seconds"
_GROUPS = {"value": "values", "follower": "followers", "report": "reports", "choice": "decisions", "plan": "decisions"}


class RunColumn(NamedTuple):
    role: str
    """`value` for a swept name, `run` for a figure of the solve, `tie_breaker`, `follower`, `report`, `choice` for
    a `choose`, or `plan` for any other decision."""
    name: str
    cells: list[Any]

    @property
    def is_numeric(self) -> bool:
        is_text = self.role == "run" and self.name == "method"
        return not is_text and all(cell is None or type(cell) in (int, float) for cell in self.cells)


class Frequency(NamedTuple):
    site: str
    name: str
    runs: int
    share: float
    """Of the runs whose plan has that decision."""

    @property
    def caption(self) -> str:
        return f"{self.name} ({self.site})" if self.name and self.name != self.site else self.site


@dataclass(frozen=True)
class RunTable:
    model: str
    sense: str
    columns: dict[str, RunColumn]
    """By title, which is the column's name unless an earlier one has that."""
    site_names: dict[str, dict[str, str]]
    """For the title of each choice, by id."""

    @classmethod
    def of(cls, model: str, axes: Mapping[str, list[Label]], results: Sequence[Mapping[str, Any] | None]) -> Self:
        """`results` are those of the axes' product, with None for a run that has not finished."""
        rows = [_flat(result or {"status": "pending"}) for result in results]
        labels = zip(*itertools.product(*axes.values()))
        found = [RunColumn("value", name, list(cells)) for name, cells in zip(axes, labels)]
        order = ["run", "tie_breaker", "follower", "report", "choice", "plan"]
        keys = sorted({key: None for row in rows for key in row}, key=lambda key: order.index(key[0]))
        found += [RunColumn(*key, [row.get(key) for row in rows]) for key in keys]
        found.append(RunColumn("run", "message", [_message(result or {}) for result in results]))
        columns: dict[str, RunColumn] = {}
        for column in found:
            # A scenario's id may hold a slash, which netCDF does not allow in a name.
            title = column.name.replace("/", "_")
            while title in columns or (title == "message" and column.role not in ("value", "run")):
                title = f"{column.role}_{title}"
            columns[title] = column
        finished = [result for result in results if result]
        names = {title: _site_names(finished, c.name) for title, c in columns.items() if c.role == "choice"}
        return cls(model, next((result["sense"] for result in finished if "sense" in result), ""), columns, names)

    def __len__(self) -> int:
        return len(self.figure("status"))

    def having(self, *roles: str) -> dict[str, RunColumn]:
        return {title: column for title, column in self.columns.items() if column.role in roles}

    def figure(self, name: str) -> list[Any]:
        return next(column.cells for column in self.having("run").values() if column.name == name)

    def frequencies(self) -> dict[str, list[Frequency]]:
        """For each choice, the sites that any run chose, the most frequent first."""
        found = {}
        for title, column in self.having("choice").items():
            plans = [cell for cell in column.cells if cell is not None]
            counts = Counter(site for plan in plans for site in dict.fromkeys(plan)).most_common()
            names = self.site_names.get(title, {})
            found[title] = [Frequency(site, names.get(site, ""), runs, runs / len(plans)) for site, runs in counts]
        return found

    def to_dict(self) -> dict[str, Any]:
        runs: list[dict[str, Any]] = [
            {group: {} for group in _GROUPS.values()} | {"tie_breakers": []} for _ in range(len(self))
        ]
        for role, name, cells in self.columns.values():
            for run, cell in zip(runs, cells):
                if role == "run":
                    run[name] = cell
                elif cell is not None and role == "tie_breaker":
                    run["tie_breakers"].append(cell)
                elif cell is not None:
                    run[_GROUPS[role]][name] = cell
        sites = {title: [site._asdict() for site in sites] for title, sites in self.frequencies().items()}
        return {"format": FORMAT, "model": self.model, "sense": self.sense or None, "runs": runs, "frequencies": sites}


def as_json(cell: Any) -> str:
    return json.dumps(cell, ensure_ascii=False)


def _flat(result: Mapping[str, Any]) -> dict[tuple[str, str], Any]:
    row = {("run", name): result.get(name) for name in _FIGURES}
    row["run", "verified"] = bool(result.get("verified"))
    row["run", "seconds"] = round(result["seconds"]["total"], 3) if "seconds" in result else None
    row |= {("tie_breaker", f"then_{k}"): value for k, value in enumerate(result.get("tie_breakers", []), 1)}
    row |= {(role, name): v for role in ("follower", "report") for name, v in result.get(_GROUPS[role], {}).items()}
    for name, value in result.get("decisions", {}).items():
        row["choice" if name in result.get("site_names", {}) else "plan", name] = value
    return row


def _message(result: Mapping[str, Any]) -> str:
    return "; ".join(diagnostic["message"] for diagnostic in result.get("diagnostics", []))


def _site_names(results: Sequence[Mapping[str, Any]], decision: str) -> dict[str, str]:
    having = [result for result in results if decision in result.get("site_names", {})]
    return {site: name for r in having for site, name in zip(r["decisions"][decision], r["site_names"][decision])}
