"""Each class of spopt.locate, built as its user would from the same files as Locant's model."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import geopandas
import numpy as np
import pandas as pd
from records import Job, Run
from scipy.spatial.distance import cdist
from spopt.locate import LSCP, LSCPB, MCLP, KNearestPMedian, PCenter, PDispersion, PMedian
from with_spopt import DeadlineHiGHS, solved

# Any projected system in metres would do: spopt only asks that there is one.
METRES = "EPSG:3857"


class Given:
    def __init__(self, job: Job) -> None:
        self.solver = DeadlineHiGHS(time.perf_counter() + job.limit)
        self.p, self.reach, self._streets = (job.given.get(name) for name in ("p", "reach", "streets"))
        self.clients = pd.read_csv(job.given["clients"])
        self.sites = pd.read_csv(job.given["sites"]).assign(capacity=job.given.get("capacity"))
        self.demand, self.capacities = self.clients["demand"].to_numpy(), self.sites["capacity"].to_numpy()

    def costs(self) -> np.ndarray:
        return pd.read_csv(self._streets, index_col=0).to_numpy() if self._streets else self.to_sites(self.clients)

    def to_sites(self, places: pd.DataFrame) -> np.ndarray:
        return cdist(places[["x", "y"]], self.sites[["x", "y"]])


def _median(given: Given, **options: Any) -> PMedian:
    return PMedian.from_cost_matrix(given.costs(), given.demand, given.p, **options)


def _k_nearest(given: Given, **options: Any) -> KNearestPMedian:
    frames = [
        geopandas.GeoDataFrame(frame, geometry=geopandas.points_from_xy(frame["x"], frame["y"]), crs=METRES)
        for frame in (given.clients, given.sites)
    ]
    return KNearestPMedian.from_geodataframe(*frames, "geometry", "geometry", "demand", given.p, **options)


BUILDERS: dict[str, Callable[[Given], Any]] = {
    "PMedian": _median,
    "PMedian_predefined": lambda g: _median(g, predefined_facilities_arr=g.sites["required"].to_numpy()),
    "PMedian_capacitated": lambda g: _median(g, facility_capacities=g.capacities),
    "KNearestPMedian": _k_nearest,
    "KNearestPMedian_capacitated": partial(_k_nearest, facility_capacity_col="capacity"),
    "PCenter": lambda g: PCenter.from_cost_matrix(g.costs(), g.p),
    "LSCP": lambda g: LSCP.from_cost_matrix(g.costs(), g.reach),
    "LSCP_capacitated": lambda g: LSCP.from_cost_matrix(
        g.costs(), g.reach, demand_quantity_arr=g.demand, facility_capacity_arr=g.capacities
    ),
    "LSCPB": lambda g: LSCPB.from_cost_matrix(g.costs(), g.reach, g.solver),
    "MCLP": lambda g: MCLP.from_cost_matrix(g.costs(), g.demand, g.reach, g.p),
    "PDispersion": lambda g: PDispersion.from_cost_matrix(g.to_sites(g.sites), g.p),
}


def solve(job: Job) -> tuple[Run, Any]:
    """The job's method names the class."""
    given = Given(job)
    run, model = solved(BUILDERS[job.method](given), given.solver)
    if isinstance(model, LSCPB):
        run.extras["earlier_objectives"] = [round(model.lscp_obj_value)]
    return run, model
