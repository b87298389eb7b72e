"""What can be swept, and what is refused before any run."""

import os
import shutil

import numpy as np
import pandas as pd
import pytest
from sweep.samples import COLUMNS, TOWNS

import locant
from locant.api.sweep.digests import digest
from locant.api.sweep.grid import Grid
from locant.api.sweep.local import shared_out
from locant.api.sweep.payload import packed


@pytest.mark.parametrize(
    ("name", "values", "labels"),
    [
        ("p", "1..4", [1, 2, 3, 4]),
        ("p", "3", [3]),
        ("p", "1, 2, 2", [1, 2]),
        ("p", "[1..3, 2 * 3]", [1, 2, 3, 6]),
        ("p", "usual", [1, 3]),
        ("p", "5..count(towns)", [5, 6]),
        ("p", "[p for p in 1..6 if p % 3 == 0]", [3, 6]),
        ("fee", "[k * 0.1 for k in 1..3]", [0.1, 0.2, 0.3]),
        ("fee", "[-1, 1/4, (1 + p) * 2]", [-1, 0.25, "(1 + p) * 2"]),
        ("average", "[min, mean]", ["min", "mean"]),
        ("average", "mean", ["mean"]),
        ("norm", "[manhattan, lp(3/2), block([[1, 0], [0, 1]])]", ["manhattan", "lp(3/2)", "block([[1, 0], [0, 1]])"]),
        ("label", '["a, b", \'say "x"\', word]', ["a, b", 'say "x"', "word"]),
        ("label", "[t.name for t in towns if t.x < 2]", ["Łódź", "Bree"]),
        ("p", range(1, 3), [1, 2]),
        ("fee", np.linspace(0, 1, 3), [0, 0.5, 1]),
        ("fee", pd.Series([4, 5]), [4, 5]),
        ("fee", {"low": 1, "high": 9}, ["low", "high"]),
        ("norm", ["lp(3)", "chebyshev"], ["lp(3)", "chebyshev"]),
        ("towns", "[towns.csv, 'year 10.csv']", ["towns.csv", "year 10.csv"]),
        ("towns", "year*.csv", ["year 9.csv", "year 10.csv"]),
        (
            "towns",
            "y*9.csv with id = name, header = 1, towns.csv",
            ["year 9.csv with id = name, header = 1", "towns.csv"],
        ),
        ("towns", [COLUMNS, "towns.csv"], [1, "towns.csv"]),
    ],
)
def test_values(model, folder, name, values, labels):
    for year in (9, 10):
        (folder / f"year {year}.csv").write_text(TOWNS, encoding="utf-8")
    assert list(Grid(model, {name: values}, {}).axes[name]) == labels


def test_a_parameter_that_is_a_list_takes_lists():
    model = locant.parse("param weights = [1]\nvar v with min = 0\nminimize v + sum(weights)")
    assert Grid(model, {"weights": "[[1, 2], 1..3]"}, {}).axes["weights"] == {"[1, 2]": [1, 2], "[1, 2, 3]": [1, 2, 3]}


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("--over pp=1..2", 1, "did you mean `p`"),
        ("--over p=1..2 --set fees=1", 1, "did you mean `fee`"),
        ("--over average=[min,meen]", 1, "did you mean `mean`"),
        ("--over p=1..lots", 1, "unknown name `lots`"),
        ("--over p=1..", 1, "--over p"),
        ("--over p=3..1", 2, "no values"),
        ("--over p=1..2 --over fee=1..p", 1, "cannot depend on `p`"),
        ("--over p=1..2 --over p=3", 2, "swept twice"),
        ("--over p=1..2 --set p=3", 2, "both swept and given"),
        ("--over p", 2, "NAME=VALUES"),
        ("--over p=1..2000 --over fee=1..2000", 2, "4,000,000 runs"),
        ("--over towns=[towns.csv,town.csv]", 1, "cannot read town.csv"),
        ("--over towns=*.tsv", 1, "no file matches"),
        ("--over p=1..2 --data towns=costs.loc", 1, "costs.loc"),
        ("--over p=1..2 --fix plan.json", 1, "cannot read plan.json"),
        ("--over p=1..2 --out nowhere/runs.csv", 2, "no folder"),
        ("--over p=1..2 --out runs.txt", 2, "unknown file type"),
        ("--over p=1..2 --out towns.csv", 2, "holds the model's data"),
        ("--over p=1..2 --journal costs.loc --restart", 2, "not the journal of a sweep"),
        ("--over p=1..2 --out a.csv --journal a.csv", 2, "both the journal and an output"),
        ("--over p=1..2 --method magic", 2, "unknown method"),
        ("--over p=1..2 --gap 2", 2, "the gap"),
        ("--over p=1..2 --workers 0", 2, "number of workers"),
    ],
)
def test_a_wrong_call_starts_nothing(cli, monkeypatch, folder, arguments, status, message):
    monkeypatch.setattr("locant.api.sweep.study.on_this_machine", lambda *_: pytest.fail("a run was started"))
    before = {path: path.read_bytes() for path in folder.iterdir()}
    code, _, errors = cli(*arguments.split())
    assert code == status and message in errors
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_only_what_is_not_swept_must_be_given():
    model = locant.parse("param p\npoints towns\nchoose p F from towns\nminimize max(dist(t, F) for t in towns)")
    with pytest.raises(locant.DataError, match="`towns` has no data"):
        model.sweep({"p": [1]})
    with pytest.raises(locant.ModelError, match="`p` has no value"):
        model.sweep({"towns": ["towns.csv"]})
    with pytest.raises(locant.UsageError, match="nothing to sweep"):
        model.sweep(p=[1, 2])
    assert len(Grid(model, {"p": [1, 2], "towns": ["towns.csv"]}, {}).runs) == 2


def test_a_swept_set_does_not_need_the_file_that_the_model_names(model):
    os.rename("towns.csv", "other.csv")
    assert Grid(model, {"towns": "other.csv"}, {}).runs == [{"towns": "other.csv"}]


def test_a_networks_file_of_nodes_counts_as_its_data(folder):
    text = 'network roads with nodes = "nodes.csv"\nparam p\nchoose p F from roads\nminimize count(F)'
    (folder / "roads.csv").write_text("from,to,length\na,b,1\n")
    bases = []
    for x in (1, 2):
        (folder / "nodes.csv").write_text(f"id,x,y\na,0,0\nb,{x},0\n")
        bases.append(Grid(locant.parse(text), {"p": [1]}, {"roads": "roads.csv"}).basis())
    assert bases[0] != bases[1]
    with pytest.raises(locant.UsageError, match="in memory"):
        Grid(locant.parse(text), {"p": [1]}, {"roads": pd.read_csv("roads.csv")})


def test_a_shapefile_travels_with_its_sidecars_only(folder):
    for name in ("a.shp", "a.DBF", "a.shx", "a.prj", "a.csv", "b.dbf"):
        (folder / name).write_text(name)
    before = digest(file := packed("a.shp"))
    os.mkdir("far")
    assert file.unpack(lambda _: folder / "far") == str(folder / "far" / "a.shp")
    assert sorted(os.listdir("far")) == ["a.DBF", "a.prj", "a.shp", "a.shx"]
    (folder / "a.prj").write_text("another")
    assert digest(packed("a.shp")) != before


def _graph(columns):
    graph = pytest.importorskip("networkx").Graph()
    graph.add_weighted_edges_from(zip(columns["id"], columns["name"], columns["x"]))
    return graph


def _map(columns):
    geopandas = pytest.importorskip("geopandas")
    return geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(columns["x"], columns["y"]), crs=4326)


@pytest.mark.parametrize(
    "form", [dict, pd.DataFrame, lambda c: pd.DataFrame(c).to_xarray(), lambda c: np.array(c["x"]), _graph, _map]
)
def test_digests_follow_the_content(form):
    moved = COLUMNS | {"x": [*COLUMNS["x"][:-1], 13 + 1e-12]}
    floats = COLUMNS | {"x": [*COLUMNS["x"][:-1], 13.0]}
    assert digest(form(floats)) == digest(form(floats)) != digest(form(moved))


@pytest.mark.parametrize(
    ("workers", "threads", "runs", "shares"),
    [(None, 1, 99, (8, 1)), (None, 3, 99, (2, 3)), (None, 1, 2, (2, 1)), (4, 8, 99, (4, 2)), (None, 16, 9, (1, 8))],
)
def test_workers_and_threads_fit_eight_cores(monkeypatch, workers, threads, runs, shares):
    monkeypatch.setattr("locant.api.sweep.local.cores", lambda: 8)
    assert shared_out(workers, threads, runs) == shares


def test_a_file_given_with_options_is_not_overwritten(model):
    with pytest.raises(locant.UsageError, match="holds the model's data"):
        model.sweep({"towns": "towns.csv with id = name"}, out="towns.csv")
    shutil.copy("towns.csv", "other.csv")
    with pytest.raises(locant.UsageError, match="holds the model's data"):
        model.bind(towns="other.csv with id = name").check_output("other.csv")
