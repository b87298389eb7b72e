"""Each class of spopt.locate as a Locant model, with its instances."""

from dataclasses import dataclass
from typing import Any

DATA = "points clients\npoints sites\nparam p = 0\nparam reach = inf\nparam capacity = inf\n"
STREETS = "table streets[clients, sites]\ndistance streets\n"

_CAPACITIES = "require sum(c.demand * serves[c, s] for c in clients) <= capacity for s in depots"
_MEDIAN = """
choose p depots from sites
minimize sum(c.demand * dist(c, depots) for c in clients)
"""
_CAPACITATED_MEDIAN = f"""
choose p depots from sites
assign clients to depots as serves
{_CAPACITIES}
minimize sum(c.demand * dist(c, s) * serves[c, s] for c in clients for s in depots)
"""
_SET_COVER = """
choose depots from sites with radius = reach
require covered(c, depots) for c in clients
minimize count(depots)
"""
MODELS = {
    "PMedian": _MEDIAN,
    "PMedian_predefined": f"{_MEDIAN}require s in depots for s in sites if s.required",
    "PMedian_capacitated": _CAPACITATED_MEDIAN,
    "KNearestPMedian": _MEDIAN,
    "KNearestPMedian_capacitated": _CAPACITATED_MEDIAN,
    "PCenter": "choose p depots from sites\nminimize max(dist(c, depots) for c in clients)",
    "LSCP": _SET_COVER,
    "LSCP_capacitated": f"""
        choose depots from sites with radius = reach
        assign clients to depots as serves with split = true
        {_CAPACITIES}
        minimize count(depots)
    """,
    "LSCPB": f"{_SET_COVER}then maximize sum(covered(c, depots, times = 2) for c in clients)",
    "MCLP": """
        choose p depots from sites with radius = reach
        maximize sum(c.demand for c in clients if covered(c, depots))
    """,
    "PDispersion": """
        choose p depots from sites
        maximize min(dist(a, b) for a in depots for b in depots if a != b)
    """,
}


@dataclass(frozen=True)
class Quirk:
    """Where spopt answers another question than its class names, and the model that asks that question."""

    rule: str
    model: str


_NO_ZEROS = Quirk(
    "drops pairs at a distance of 0",
    """
    choose p depots from sites
    assign clients to depots as serves
    require serves[c, s] == 0 for c in clients for s in sites if dist(c, s) == 0
    minimize sum(c.demand * dist(c, s) * serves[c, s] for c in clients for s in depots)
    """,
)
_LONE_SITES = Quirk(
    "counts a client with one site in range as backed up",
    f"""{_SET_COVER}then maximize sum(
        covered(c, depots, times = 2) or not covered(c, sites, within = reach, times = 2) for c in clients)""",
)


@dataclass(frozen=True)
class LocateCase:
    variant: str
    """A key of MODELS, and of with_spopt_classes.BUILDERS."""
    instance: str
    files: dict[str, str]
    settings: dict[str, Any]
    quirk: Quirk | None = None

    @property
    def name(self) -> str:
        return f"{self.variant}_{self.instance}"


def _city(variant: str, has_streets: bool = True, quirk: Quirk | None = None, **settings: Any) -> LocateCase:
    files = {name: f"san_francisco/{name}" for name in ["clients", "sites", *["streets"] * has_streets]}
    return LocateCase(variant, "sf", files, settings, quirk)


def _random(variant: str, clients: int, sites: int, quirk: Quirk | None = None, **settings: Any) -> LocateCase:
    files = {"clients": f"clients{clients}", "sites": f"sites{sites}"}
    return LocateCase(variant, f"{clients}x{sites}", files, settings, quirk)


# KNearestPMedian takes no cost matrix, and the street distances have none from site to site.
SAN_FRANCISCO = [
    _city("PMedian", p=4),
    _city("PMedian_predefined", p=4),
    _city("PMedian_capacitated", p=4, capacity=310_000),
    _city("KNearestPMedian", has_streets=False, p=4),
    _city("KNearestPMedian_capacitated", has_streets=False, p=8, capacity=150_000),
    _city("PCenter", p=4),
    _city("LSCP", reach=5000),
    _city("LSCP_capacitated", reach=5000, capacity=110_000),
    _city("LSCPB", quirk=_LONE_SITES, reach=5000),
    _city("MCLP", p=4, reach=5000),
    _city("PDispersion", has_streets=False, p=4),
]
GENERATED = [
    _random("PMedian", 300, 150, p=10),
    _random("PMedian_predefined", 300, 150, p=10),
    _random("PMedian_capacitated", 150, 40, p=8, capacity=1050),
    _random("KNearestPMedian", 200, 40, p=8),
    LocateCase("KNearestPMedian", "40_on_sites", dict.fromkeys(["clients", "sites"], "sites40"), {"p": 13}, _NO_ZEROS),
    _random("KNearestPMedian_capacitated", 100, 20, p=8, capacity=780),
    _random("PCenter", 80, 35, p=5),
    _random("LSCP", 2000, 300, reach=1500),
    _random("LSCP_capacitated", 300, 80, reach=2000, capacity=1000),
    _random("LSCPB", 1000, 200, _LONE_SITES, reach=2200),
    _random("MCLP", 2000, 400, p=20, reach=900),
    _random("PDispersion", 10, 50, p=6),
]
WARM_UP = {"clients": "clients12", "sites": "sites6"}, {"p": 3, "reach": 20_000, "capacity": 1000}
