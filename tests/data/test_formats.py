"""Workbooks, Parquet, map layers, TSPLIB and OR-Library."""

import gzip
import json
import sys
import zipfile

import geopandas
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from evaluator.figures import figure, figures, solved

import locant

FRAME = pd.DataFrame({"id": ["007", "Köln"], "x": [0.5, 3.5], "y": [0, 4], "demand": [1200, 2]})
LAYER = geopandas.GeoDataFrame(FRAME[["id", "demand"]], geometry=shapely.points(FRAME.x, FRAME.y), crs=32632)
READ = ["towns", "[1 * t.demand for t in towns]", 'dist(towns["007"], towns["Köln"])']
EXPECTED = [["007", "Köln"], [1200, 2], 5]
MATRIX = "[[d[a, b] for b in S] for a in S]"


@pytest.fixture
def workbook(tmp_path):
    def save(**pages):
        book = openpyxl.Workbook()
        for title, rows in pages.items():
            page = book.create_sheet(title)
            for row in rows:
                page.append(row)
            for cell in page["A"]:
                cell.number_format = "000"
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


ROWS = [["Our towns"], [], ["ID", "x", "y", "Demand "], [7, 0.5, 0, 1200], [], ["Köln", "3,5", 4, 2]]


@pytest.mark.parametrize(
    ("pages", "options"),
    [
        ({"Data": ROWS}, ""),
        ({"Notes": [["Read me"]], "Data": ROWS}, ""),
        ({"Sites": ROWS[:4], "Towns": ROWS}, ""),
        ({"Old": ROWS[:4], "2024": ROWS}, "with sheet = 2024"),
        ({"Old": ROWS[:4], "New": ROWS}, "with sheet = 3"),
    ],
)
def test_a_workbook(workbook, pages, options):
    assert figures(READ, f"points towns {options}", towns=workbook(**pages)) == EXPECTED


def test_sheets_that_fit_alike_are_not_guessed_at(workbook):
    with pytest.raises(locant.DataError, match=r'(?s)`Old` and `New`.*with sheet = "Old"'):
        solved("points towns", towns=workbook(Old=ROWS, New=ROWS))


def test_a_formula_gives_its_saved_value(workbook, tmp_path):
    path = workbook(Data=[["id", "v"], [1234, "=2*3"]])
    with pytest.raises(locant.DataError, match=r"line 2\), column `v`: its formula has no saved value"):
        solved("set S\nreport r = sum(S.v)", S=path)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<v />", b"<v>6</v>").replace(b"<v></v>", b"<v>6</v>"))
    assert figure('S["1234"].v', "set S", S=tmp_path / "saved.xlsx") == 6


@pytest.mark.parametrize("frame", [FRAME, FRAME.set_index("id").rename_axis(None), LAYER], ids=range(3))
def test_parquet(tmp_path, frame):
    frame.to_parquet(tmp_path / "t.parquet")
    assert figures(READ, "points towns", towns=tmp_path / "t.parquet") == EXPECTED


@pytest.mark.parametrize("name", ["t.geojson", "t.gpkg", "t.shp", "t.shp.zip"])
def test_a_layer(tmp_path, name):
    LAYER.to_file(tmp_path / name)
    assert figures(READ, "points towns", towns=tmp_path / name) == EXPECTED


def test_geometry_as_text(saved):
    assert figures(READ, "points towns", towns=saved(LAYER.to_csv(index=False))) == EXPECTED


def test_a_geopackages_key_and_layers(tmp_path):
    path = tmp_path / "t.gpkg"
    LAYER.assign(id=[5, 9]).to_file(path, layer="new", FID="id")
    LAYER.to_file(path, layer="old")
    assert figure("S", 'points S with layer = "new"', S=path) == ["5", "9"]
    assert figure("old", "points old", old=path) == ["007", "Köln"]
    with pytest.raises(locant.DataError, match='with layer = "new"'):
        solved("points S", S=path)


@pytest.mark.parametrize("name", ["t.geojson", "t.gpkg"])
def test_a_point_inside_each_shape_stands_for_it(tmp_path, name):
    horseshoe = shapely.box(0, 0, 9, 9) - shapely.box(2, 2, 6, 9)
    ring, line = shapely.box(0, 0, 5, 5) - shapely.box(1, 1, 3, 4), shapely.LineString([(0, 0), (1, 0), (3, 1), (9, 9)])
    shapes = [horseshoe, ring, ring | shapely.box(10, 0, 19, 1), line, shapely.MultiPoint([(0, 0), (1, 1), (5, 5)])]
    geopandas.GeoDataFrame(geometry=shapes, crs=4326).to_file(tmp_path / name)
    spots = figure("[[s.lon, s.lat] for s in S]", "points S", S=tmp_path / name)
    assert spots == shapely.get_coordinates(shapely.point_on_surface(shapes)).tolist()
    (note,) = locant.parse("points S").check(S=tmp_path / name)
    assert "representative point" in note.message


def collection(*geometries):
    features = [{"type": "Feature", "id": f"0{k}", "geometry": shape} for k, shape in enumerate(geometries)]
    return json.dumps({"type": "FeatureCollection", "features": features})


def point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


def test_only_geojson_needs_no_extra(saved, monkeypatch):
    for module in ("pyogrio", "pyproj", "shapely", "pyarrow.parquet"):
        monkeypatch.setitem(sys.modules, module, None)
    path = saved(collection(point(0, 0, 99), point(0, 1)), "t.geojson")
    assert figure('dist(S["00"], S["01"])', "points S", S=path) == pytest.approx(111.195, 1e-5)
    for name, extra in (("t.gpkg", "geo"), ("t.parquet", "parquet")):
        with pytest.raises(locant.LocantError, match=f"needs the extra `{extra}`"):
            solved("points S", S=saved("-", name))


def tsp(kind, section, size=3):
    return f"NAME: t\nDIMENSION : {size}\nEDGE_WEIGHT_TYPE: {kind}\n{section}\nEOF\n"


NODES = "NODE_COORD_SECTION\n1 0 0\n2 3 4.4\n3 1e1 0"


@pytest.mark.parametrize(
    ("kind", "section", "lengths"),
    [
        ("EUC_2D", NODES, (5, 10, 8)),
        ("CEIL_2D", NODES, (6, 10, 9)),
        ("MAN_2D", NODES, (7, 10, 11)),
        ("MAX_2D", NODES, (4, 10, 7)),
        ("ATT", NODES, (2, 4, 3)),
        ("GEO", "NODE_COORD_SECTION\n1 16.47 96.10\n2 16.47 94.44\n3 20.09 92.54", (153, 510, 422)),
        ("EXPLICIT", "EDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n1 2\n3", (1, 2, 3)),
        ("EXPLICIT", "EDGE_WEIGHT_FORMAT: LOWER_DIAG_ROW\nEDGE_WEIGHT_SECTION\n0 1 0 2 3 0", (1, 2, 3)),
        ("EXPLICIT", "EDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n99 1 2 1 99 3 2 3 99", (1, 2, 3)),
    ],
)
def test_tsplib_distances(saved, kind, section, lengths):
    path, (a, b, c) = saved(tsp(kind, section), "t.txt"), lengths
    assert figure(MATRIX, "points S\ntable d[S, S]", S=path, d=path) == [[0, a, b], [a, 0, c], [b, c, 0]]


def test_tsplib_points_are_exact_and_say_so(saved):
    path = saved(tsp("EUC_2D", NODES), "t.tsp")
    assert figure('dist(S["1"], S["2"])', "points S", S=path) == pytest.approx(np.hypot(3, 4.4))
    assert "not TSPLIB's rounded EUC_2D" in locant.parse("points S").check(S=path)[0].message
    assert not locant.parse("points S\ntable d[S, S]\ndistance d").check(S=path, d=path)


def test_pmed_takes_the_last_of_a_repeated_edge(saved):
    path = saved(" 3 3 1\r\n 1 2 5\r\n 2 3 1\r\n 2 1 7\r\n", "pmed.txt")
    assert figure('dist(N["1"], N["3"])', "network N\ndistance N", N=path) == 8


@pytest.mark.parametrize(
    ("axes", "cost"), [("customers, sites", [[1, 2], [3, 4]]), ("sites, customers", [[1, 3], [2, 4]])]
)
def test_cap_feeds_three_declarations(saved, axes, cost):
    path, (first, second) = saved("2 2\n10 7500.\n20 0.\n5\n1 2\n6\n3\n4\n", "cap.txt"), axes.split(", ")
    read = ["sites.capacity", "sites.fixed_cost", "customers.demand", f"[[d[a, b] for b in {second}] for a in {first}]"]
    found = figures(read, f"points sites\npoints customers\ntable d[{axes}]", sites=path, customers=path, d=path)
    assert found == [[10, 20], [7500, 0], [5, 6], cost]


PMEDCAP = "2\n1 9\n1 1 50\n1 0 0 1\n2 9\n2 1 120\n1 0 0 3\n2 2 2 4\n"


def test_pmedcap(saved):
    path = saved(PMEDCAP, "pmedcap.txt")
    found = figures(["S.demand", "S.capacity", MATRIX], "points S with part = 2\ntable d[S, S]", S=path, d=path)
    assert found == [[3, 4], [120, 120], [[0, 2], [2, 0]]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.tsp", tsp("EUC_2D", NODES, 10**9), "holds 9 numbers, but 1,000,000,000 nodes need"),
        ("t.tsp", tsp("EXPLICIT", "EDGE_WEIGHT_FORMAT: UPPER_ROW", 10**9), "holds 0 numbers"),
        ("t.txt", "1000000000 1 1\n1 2 3", "do not join the nodes 1 to 1,000,000,000"),
        ("t.txt", "3 3 1\n1 2 5\n", "is it cut short"),
        ("t.txt", "1 1\n1 1\n1 1", 'with part = "sites"'),
        ("t.txt", PMEDCAP, "with part = 1"),
        ("t.geojson", collection(point(0, 0), None), "row 2: the geometry is missing"),
        ("t.geojson", collection(point(0, 0), point(1)), "feature 2 is not GeoJSON"),
        ("t.geojson", collection(point(500, 5000)), "a latitude lies between -90 and 90(.|\n)*with crs"),
        ("t.geojson", "{\n,", "line 2: this is not JSON"),
        ("t.geojson", "[" * 100_000, "cannot be read as GeoJSON"),
        ("t.xlsx", "PK\x03\x04 cut short", "cannot be read as a zip archive"),
        ("t.parquet", "PAR1", "cannot be read as Parquet"),
        ("t.gpkg", "<OGRVRTDataSource/>", "neither a GeoPackage nor a Shapefile"),
        ("t.xls", "-", "save it as .xlsx"),
        ("t.csv.gz", gzip.compress(bytes(21_000_000), 5), "unpacks to more than 20 MB"),
    ],
    ids=range(16),
)
def test_refusals(saved, name, content, message):
    with pytest.raises(locant.DataError, match=message):
        solved("points S", S=saved(content, name))


@pytest.mark.parametrize("name", ["t.xlsx", "t.zip"])
def test_a_zip_bomb_is_not_unpacked(tmp_path, name):
    with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("t.shp", bytes(21_000_000))
    with pytest.raises(locant.DataError, match="unpacks to more than 20 MB"):
        solved("points S", S=tmp_path / name)
