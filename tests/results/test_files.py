"""Every kind of file, read back by another tool."""

import csv
import json
import re
import sys
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
from matplotlib.figure import Figure
from results.plans import MEDIAN, NAMES, ODD_NAMES, TOWNS, covering, example, solved

import locant
from locant.results.cells import as_cell, from_cell
from locant.results.files import MAPS, replacing
from locant.results.writers import workbook


def saved(solution, folder, name):
    solution.save(folder / name)
    return folder / name


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("name", NAMES)
def test_all_files_hold_the_same_rows(name, tmp_path):
    solution = example(name)
    wanted = [list(solution.facilities.id), list(solution.clients.id)]
    text = pd.read_csv(saved(solution, tmp_path, "plan.csv"), dtype={"id": str})
    assert [list(text.id[text.kind == kind]) for kind in ("facility", "client")] == wanted
    book = pd.read_excel(saved(solution, tmp_path, "plan.xlsx"), sheet_name=None, dtype={"id": str})
    assert [list(book[sheet].id) for sheet in ("facilities", "clients")] == wanted
    if name == "table":
        for suffix in MAPS:
            with pytest.raises(locant.UsageError, match="no coordinates"):
                solution.save(tmp_path / f"plan{suffix}")
        return
    package = pyogrio.read_dataframe(saved(solution, tmp_path, "plan.gpkg"), layer="facilities")
    assert list(package.id) == wanted[0]
    for frame in (pyogrio.read_dataframe(saved(solution, tmp_path, "plan.geojson")), solution.to_geopandas()):
        assert frame.is_valid.all()
        assert [list(frame.id[frame.kind == kind]) if len(frame) else [] for kind in ("facility", "client")] == wanted
    picture = ElementTree.parse(saved(solution, tmp_path, "plan.svg"))
    assert solution.status in "".join(picture.getroot().itertext()).lower()


def test_a_csv_of_one_table(tmp_path):
    found = pd.read_csv(saved(example("capacitated"), tmp_path, "plan.facilities.csv"), dtype={"id": str})
    pd.testing.assert_frame_equal(found, example("capacitated").facilities, check_dtype=False)


def test_a_long_table_goes_on_in_another_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_ROWS_A_SHEET", 4)
    book = pd.read_excel(saved(example("median"), tmp_path, "plan.xlsx"), sheet_name=None, dtype=str)
    assert [*book["clients"].id, *book["clients 2"].id] == list(TOWNS.id)


def test_text_stays_text(tmp_path):
    solution = example("odd")
    book = openpyxl.load_workbook(saved(solution, tmp_path, "plan.xlsx"))
    names = [row[2] for row in book["facilities"].iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in names] == [(name.replace("\x07", " "), "s") for name in ODD_NAMES]
    rows = list(csv.DictReader(saved(solution, tmp_path, "plan.csv").read_text("utf-8-sig").splitlines()))
    assert [row["name"] for row in rows[:6]] == ["'" * (name[0] in "=@") + name for name in ODD_NAMES]
    labels = list(ElementTree.parse(saved(solution, tmp_path, "plan.svg")).getroot().itertext())
    assert ODD_NAMES[2] in labels
    assert saved(solution, tmp_path, "plan.png").read_bytes().startswith(b"\x89PNG")
    assert "<img src=x" not in solution._repr_html_()
    assert "&lt;img src=x" in solution._repr_html_()


def test_only_what_a_spreadsheet_would_run_is_marked():
    formulas, plain = ["=A1", " =A1", "+A1", "-1+2", "@x", "\tx", "＝1", "+1"], ["-1", "-1.5e3", "a=b", "'a", ""]
    assert list(map(as_cell, formulas + plain)) == [f"'{text}" for text in formulas] + plain
    assert [from_cell(as_cell(text)) for text in formulas + plain] == formulas + plain


def test_ids_from_a_csv_can_be_held(tmp_path):
    towns = TOWNS.assign(id=["+1", "1", "-1", "'=x", "=y", "=x"])
    solution = solved(MEDIAN, towns=towns)
    sites = pd.read_csv(saved(solution, tmp_path, "plan.facilities.csv"), dtype=str)
    assert list(sites.id) == ["'+1", "'=y"]
    assert solved(MEDIAN, {"F": sites}, towns=towns).decisions == solution.decisions == {"F": ["+1", "=y"]}
    assert solved(MEDIAN, {"F": ["1", "'=x"]}, towns=towns).decisions == {"F": ["1", "'=x"]}


def test_lp_names_are_plain_whatever_the_ids(tmp_path):
    import highspy

    towns = TOWNS.assign(id=["a b", "a_b", "x\nEnd", "\\ <= 3:", "東京", "e1+2"])
    locant.parse(f"points towns\n{MEDIAN}").bind(towns=towns).write(tmp_path / "plan.lp", method="compact")
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(tmp_path / "plan.lp"))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(11)
    assert all(re.fullmatch(r"[\w(),]+", name, re.ASCII) for name in solver.getLp().col_names_)


def test_a_writer_that_fails_leaves_the_old_file(tmp_path):
    (path := tmp_path / "plan.png").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.parametrize(
    ("norm", "area"),
    [("euclidean", np.pi), ("manhattan", 2), ("chebyshev", 4), ("lp(4)", 3.708), ("block([[2, 0], [1, 1]])", 4)],
)
def test_coverage_has_the_shape_of_its_norm(norm, area):
    shape = covering(TOWNS, f"radius = 3, distance = {norm}", "03").to_geopandas("coverage").geometry[0]
    assert (shape.area, shape.centroid.x) == pytest.approx((9 * area, 3), rel=2e-3)


@pytest.mark.parametrize(
    ("lon", "lat", "radius"), [(20, 60, 500), (179, -20, 900), (-60, 85, 1500), (10, -80, 3000), (30, 10, 10500)]
)
def test_coverage_on_the_globe_is_a_geodesic_circle(lon, lat, radius, tmp_path, monkeypatch):
    solution = covering(pd.DataFrame({"id": ["01"], "lon": [lon], "lat": [lat]}), f"radius = {radius}")
    with monkeypatch.context() as without_extras:
        for library in ("pyproj", "shapely", "pyogrio"):
            without_extras.setitem(sys.modules, library, None)
        features = json.loads(saved(solution, tmp_path, "plan.geojson").read_text("utf-8"))["features"]
    shape = shapely.geometry.shape(features[0]["geometry"])
    assert shapely.box(-180, -90, 180, 90).covers(shape)
    assert all(part.is_valid and part.exterior.is_ccw for part in shapely.get_parts(shape))
    x, y = (grid.ravel() for grid in np.meshgrid(np.arange(-179.5, 180, 3), np.arange(-89.5, 90, 2)))
    km = pyproj.Geod(a=6371.0088, b=6371.0088).inv(x * 0 + lon, y * 0 + lat, x, y)[2]
    clear = np.abs(km / radius - 1) > 0.01
    assert (shapely.contains_xy(shape, x, y) == (km < radius))[clear].all()


def test_projected_data_is_in_degrees_in_geojson_and_in_its_own_system_in_a_geopackage(tmp_path, monkeypatch):
    text = """points towns with crs = "EPSG:32634"
        choose 1 F from towns with radius = 2000
        maximize count(t for t in towns if covered(t, F))"""
    problem = locant.parse(text).bind(towns=pd.DataFrame({"x": [500_000, 501_000], "y": [0, 0]}))
    solution = problem.solve(fix={"F": ["1"]})
    assert (solution.unit, "500 m on average" in str(solution)) == ("m", True)
    area = pyogrio.read_dataframe(saved(solution, tmp_path, "plan.gpkg"), layer="coverage")
    assert (area.crs, area.area[0]) == ("EPSG:32634", pytest.approx(np.pi * 4e6, rel=1e-3))
    site = pyogrio.read_dataframe(saved(solution, tmp_path, "plan.geojson")).query("kind == 'facility'")
    assert site.get_coordinates().to_numpy().tolist() == [pytest.approx([21, 0], abs=1e-9)]
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.raises(locant.UsageError, match="the extra `geo`"):
        problem.check_output(tmp_path / "plan.geojson")


def test_a_network_is_drawn_where_its_nodes_have_coordinates():
    import networkx as nx

    roads = nx.path_graph(4)
    nx.set_edge_attributes(roads, 1, "length")
    nx.set_node_attributes(roads, {k: {"x": k, "y": k % 2} for k in roads})
    text = """network roads
        distance roads
        choose 1 F from roads with radius = 1
        maximize sum(covered(n, F) for n in roads)"""
    figure = locant.parse(text).bind(roads=roads).solve().plot()
    assert len(figure.axes[0].collections[0].get_segments()) == 3
    assert {text.get_text() for text in figure.subfigs[1].legends[0].texts} & {"network", "coverage"} == {"network"}


def test_a_line_across_the_antimeridian_is_cut_there():
    line = example("globe").to_geopandas("allocations").geometry[0]
    assert (line.geom_type, line.length) == ("MultiLineString", pytest.approx(1))


def test_plot_gives_a_figure_or_draws_on_the_users_axes():
    solution = example("futures")
    assert [len(solution.plot(**choice).axes) for choice in ({}, {"scenario": "storm"})] == [2, 1]
    figure = Figure()
    assert solution.plot(ax=figure.add_subplot()) is figure
    assert figure.axes[0].collections
    with pytest.raises(locant.UsageError, match="did you mean `storm`"):
        solution.plot("strom")


def test_jupyter_shows_a_map_and_a_table():
    from IPython.core.formatters import DisplayFormatter

    shown = {name: DisplayFormatter().format(example(name))[0]["text/html"] for name in ("median", "table")}
    assert ["data:image/png" in html for html in shown.values()] == [True, False]
    assert all("<td>Łódź</td>" in html for html in shown.values())


def test_a_result_with_no_service_keeps_its_values(tmp_path):
    solution = solved("var x[towns, 1..2] with min = 0, max = 1\nmaximize sum(x[t, 2] - x[t, 1] for t in towns)")
    found = pd.read_csv(saved(solution, tmp_path, "plan.csv"), dtype=str)
    assert found[["id", "id2", "value"]].to_numpy().tolist()[:2] == [["01", "1", "0"], ["01", "2", "1"]]
    assert len(pyogrio.read_dataframe(saved(solution, tmp_path, "plan.gpkg"), layer="values")) == 12
