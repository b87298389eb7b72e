"""Coordinate systems, networks with positions, and inputs that other tools are known to get wrong."""

import geopandas
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from evaluator.figures import figure, figures, places, solved

import locant
from locant.data.dataset import Dataset
from locant.evaluator.binding import bind
from locant.lang.checker import check_model
from locant.lang.diagnostics import SourceText
from locant.lang.loader import parse_model

TOWNS = geopandas.GeoDataFrame({"id": ["a", "b"]}, geometry=shapely.points([(9, 50), (9, 51)]), crs=4326)
ACROSS = 'dist(A["a"], B["b"])'
FIRST_TO_SECOND = "dist([t for t in towns][1], [t for t in towns][2])"
ON_ROADS = "network roads\ndistance roads\npoints towns"


def remarks(text, **given):
    return "\n".join(map(str, locant.parse(text).check(**given)))


def system_and_unit(text, **given):
    model = check_model(parse_model(SourceText("m", text)), {})
    instance = bind(model, Dataset(model, given))
    return instance.space.crs, instance.metric.unit(instance.space)


@pytest.mark.parametrize(
    ("first", "second", "metric", "length", "crs", "unit"),
    [
        (4326, 4326, "", 111.195, "EPSG:4326", "km"),
        (4326, 4326, "distance great_circle(radius = 3958.8)", 69.094, "EPSG:4326", "mi"),
        (32632, 32632, "", 111_194, "EPSG:32632", "m"),
        (32632, 32632, "distance great_circle", 111.195, "EPSG:32632", "km"),
        (32632, 4326, "", 111.195, "EPSG:4326", "km"),
        (4258, 3857, "", 111.195, "EPSG:4326", "km"),
        (4326, 32632, "distance euclidean", 111_194, "EPSG:32632", "m"),
        (3857, 32632, "", 111_194, "EPSG:32632", "m"),
    ],
)
def test_systems_are_reconciled(first, second, metric, length, crs, unit):
    text, given = f"points A\npoints B\n{metric}", {"A": TOWNS.to_crs(first), "B": TOWNS.to_crs(second)}
    assert figure(ACROSS, text, **given) == pytest.approx(length, 1e-4)
    assert system_and_unit(text, **given) == (crs, unit)
    assert ("is converted from" in remarks(text, **given)) == (first != second)


def test_columns_take_their_system_from_an_option():
    flat = TOWNS.to_crs(32632).get_coordinates().assign(id=TOWNS.id)
    text = 'points A with crs = 32632\npoints B with crs = "EPSG:4326"'
    assert figure(ACROSS, text, A=flat, B=places((9, 50), (9, 51))) == pytest.approx(111.195, 1e-5)
    assert system_and_unit("points A", A=flat) == (None, None)
    with pytest.raises(locant.DataError, match="`EPSG:1` is not a coordinate system"):
        solved("points A with crs = 1", A=flat)


def test_geometry_outranks_columns_left_from_another_system():
    towns = TOWNS.assign(x=[9, 9], y=[50, 51]).to_crs(32632)
    assert figure(ACROSS, "points A\npoints B", A=towns, B=towns) == pytest.approx(111_194, 1e-4)


def scattered(low, high, size=30):
    return np.random.default_rng(0).uniform(low, high, (size, 2))


@pytest.mark.parametrize(
    ("text", "towns", "words"),
    [
        ("points S", scattered([-74.02, 40.7], [-73.9, 40.88]), "look like longitude and latitude"),
        ("points S", scattered([6, 47], [15, 55]), "look like longitude and latitude"),
        ('points S with x = "Lon", y = "Lat"', {"Lon": [0, 1], "Lat": [0, 1]}, "look like longitude and latitude"),
        (
            "points S\nchoose F from S with distance = manhattan\nminimize 0",
            TOWNS,
            "`manhattan` over latitude and longitude",
        ),
        ("points S", TOWNS.to_crs(3857), "stretches distances here by a factor of 1.59"),
        ("points S", TOWNS.to_crs(32632), None),
        ('points S with crs = "plane"', scattered([6, 47], [15, 55]), None),
        ("points S", scattered([6, 47], [15, 55]).round(), None),
        *(("points S", scattered(*ends), None) for ends in ((0, 1), (0, 1, 3), (0, 50), (-9, 9), (10, 20), (0, 1e3))),
    ],
)
def test_a_planar_metric_is_doubted_only_on_evidence(text, towns, words):
    said = remarks(text, S=towns)
    assert words in said if words else not said


def test_a_degree_of_longitude_is_short_in_the_north():
    towns, sites = {"lon": [0], "lat": [60]}, {"lon": [1.5, 0], "lat": [60, 61]}
    text = "points towns\npoints sites\nchoose 1 F from sites\nminimize sum(dist(t, F) for t in towns)"
    solution = locant.parse(text).bind(towns=towns, sites=sites).solve()
    assert solution.decisions["F"] == ["1"] and round(solution.objective) == 83
    assert round(figure('dist(towns, sites["2"])', "points towns\npoints sites", towns=towns, sites=sites)) == 111


def test_nan_in_a_table_names_both_ends_and_inf_is_unreachable(saved):
    text, given = "set C\nset F\ntable T[C, F]\ndistance T", {"C": ["ann", "bob"], "F": ["mill", "dock"]}
    pairs = "c,f,km\nbob,dock,2\nann,dock,inf\nann,mill,1\n"
    assert figure("[dist(c, f) for c in C for f in F]", text, T=saved(pairs), **given) == [1, np.inf, np.inf, 2]
    with pytest.raises(locant.DataError, match=r"line 3.*for `ann` of C and `dock` of F"):
        solved(text, T=saved(pairs.replace("inf", "NaN")), **given)


@pytest.mark.parametrize(("name", "warns"), [("demand", 1), ("POP2000", 1), ("weight_kg", 1), ("profit", 0)])
def test_a_negative_amount_is_warned_of_if_it_is_read(saved, name, warns):
    path = saved(f"id,{name}\na,1\nb,-5\n")
    said = remarks(f"set S\nreport r = sum(s.{name} for s in S)", S=path)
    assert said.count(f"row 2 (line 3), column `{name}`: -5 is negative") == warns
    assert not remarks("set S", S=path)


def streets():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(1, {"x": 0, "y": 60}), (2, {"x": 1.5, "y": 60}), (3, {"x": 0, "y": 61, "demand": 2})])
    for tail, head, length in ((1, 2, 9), (1, 2, 5), (2, 3, 1), (3, 1, 2)):
        graph.add_edge(tail, head, length=length, osmid=7)
    return graph


def test_a_street_graph_is_directed_and_places_snap_to_it_on_the_globe():
    # The first town is nearest to node 3 only on the globe, and the ids match other nodes by chance.
    towns = {"id": [1, 2], "lon": [1.6, 0.001], "lat": [60.95, 60]}
    read = [FIRST_TO_SECOND, 'dist(towns["2"], towns["1"])']
    assert figures(read, ON_ROADS, roads=streets(), towns=towns) == [2, 6]
    assert "2 of 2 places off the network `roads`" in remarks(ON_ROADS, roads=streets(), towns=towns)
    assert system_and_unit(ON_ROADS, roads=streets(), towns=towns) == ("EPSG:4326", "m")


def test_a_named_node_outranks_the_nearest():
    towns = {"lon": [0, 0], "lat": [60, 60], "node": [3, None]}
    assert figure(FIRST_TO_SECOND, ON_ROADS, roads=streets(), towns=towns) == 2


def test_a_graph_keeps_lone_nodes_and_their_attributes():
    graph = nx.Graph([("a", "b", {"weight": 4})])
    graph.add_nodes_from("abc", demand=2)
    read = ["sum(N.demand)", '[dist(n, N["a"]) for n in N]']
    assert figures(read, "network N\ndistance N", N=graph) == [6, [0, 4, np.inf]]
    with pytest.raises(locant.DataError, match="the edge from `a` to `b` has no `minutes`"):
        solved('network N with length = "minutes"', N=graph)


EDGES = pd.DataFrame({"from": ["p", "q"], "to": ["q", "r"], "length": [4, 3]})
NODES = pd.DataFrame({"id": ["r", "p", "q"], "x": [4, 0, 4], "y": [3, 0, 0]})
# The second line starts in the middle of the first, and the third only crosses it.
LINES = [[(0, 0), (4, 0), (9, 0)], [(4, 0), (4, 1), (4, 3)], [(2, -7), (2, 7)]]


@pytest.mark.parametrize(
    "form", ["nodes file", "frames", "columns", "frame of lines", "geojson", "gpkg", "named lines"]
)
def test_where_nodes_get_their_coordinates(tmp_path, saved, form):
    lines = geopandas.GeoDataFrame(geometry=list(map(shapely.LineString, LINES)), crs=32632)
    if form in ("geojson", "gpkg"):
        lines.to_file(tmp_path / f"roads.{form}")
    roads = {
        "nodes file": f"{saved(EDGES.to_csv(), 'e.csv')} with nodes = {saved(NODES.to_csv(), 'n.csv')}",
        "frames": (NODES, EDGES),
        "columns": EDGES.assign(from_x=[0, 4], from_y=[0, 0], to_x=[4, 4], to_y=[0, 3]),
        "frame of lines": lines,
        "named lines": lines[:2]
        .assign(u=["p", "q"], v=["q", "r"], length=[4, 3])
        .set_geometry(shapely.linestrings([[(0, 0), (4, 0)], [(4, 0), (4, 3)]])),
    }.get(form, tmp_path / f"roads.{form}")
    assert figure(FIRST_TO_SECOND, ON_ROADS, roads=roads, towns=places((0.1, 0.3), (5, 3))) == 7


def test_lines_on_the_globe_are_measured_in_kilometres():
    roads = geopandas.GeoSeries([shapely.LineString([(9, 50), (9, 50.5), (9, 51)])], crs=4326)
    assert figure(FIRST_TO_SECOND, ON_ROADS, roads=roads, towns=TOWNS) == pytest.approx(111.195, 1e-5)
    assert system_and_unit(ON_ROADS, roads=roads, towns=TOWNS)[1] == "km"


@pytest.mark.parametrize(
    ("roads", "message"),
    [(EDGES, "to snap it to the nearest, give the nodes coordinates"), ((NODES[1:], EDGES), "`r` is not a node")],
)
def test_faults_in_a_network(roads, message):
    with pytest.raises(locant.DataError, match=message):
        solved(ON_ROADS + f"\nrequire {FIRST_TO_SECOND} > 0", roads=roads, towns=places((0, 0), (1, 1)))


def test_an_id_saved_as_a_float_is_the_same_node(saved):
    roads = saved("from,to,length\n1,2.0,4\n2,3.0,1\n3,1.0,9")
    assert figure('[dist(n, N["1"]) for n in N]', "network N\ndistance N", N=roads) == [0, 4, 5]
