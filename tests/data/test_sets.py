"""Sets, points, scenarios and networks, from files and from Python."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from evaluator.figures import figure, figures, solved

import locant

CLEAN = "id,x,y,demand\n007,0.5,0,1200\n060750479.10,3.5,4,2\nNA,6.5,0,3\n"
IDS = ["007", "060750479.10", "NA"]
COLUMNS = {"id": IDS, "x": [0.5, 3.5, 6.5], "y": [0, 4, 0], "demand": [1200, 2, 3]}
FRAME = pd.DataFrame(COLUMNS)
READ = ["towns", "[1 * t.demand for t in towns]", '[dist(t, towns["007"]) for t in towns]']
USES_ALL = "points towns\nrequire t.demand + dist(t, towns) > 0 for t in towns"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", "\n\n , ,,\n"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",1200", ', "1200"'),
        CLEAN.replace("id,x,y,demand", "ID,X,Y,Demand"),
        "sep=|\n" + CLEAN.replace(",", "|"),
    ],
    ids=range(13),
)
def test_ways_to_save_a_file(saved, content):
    assert figures(READ, "points towns", towns=saved(content)) == [IDS, [1200, 2, 3], [0, 5, 6]]


@pytest.mark.parametrize(
    "towns",
    [
        COLUMNS,
        FRAME,
        FRAME.convert_dtypes(),
        FRAME.set_index("id"),
        FRAME.set_index("id").rename_axis(None),
        FRAME.set_axis([9, 4, 4]),
        FRAME.astype({"id": "category"}),
        FRAME.to_dict("records"),
        FRAME.to_records(index=False),
        FRAME.set_index("id").rename_axis("town").to_xarray(),
        xr.DataArray(FRAME[["x", "y", "demand"]], coords={"town": IDS, "column": ["x", "y", "demand"]}),
        COLUMNS | {"id": np.array(IDS, dtype=bytes)},
    ],
    ids=range(12),
)
def test_ways_to_give_data_from_python(towns):
    assert figures(READ, "points towns", towns=towns) == [IDS, [1200, 2, 3], [0, 5, 6]]


def test_polars_columns_keep_their_names():
    towns = pytest.importorskip("polars").DataFrame({"demand": [7, 8], "x": [0, 3], "y": [0, 4]})
    assert figure('dist(towns["1"], towns["2"])', "points towns", towns=towns) == 5


def test_a_geodataframe_gives_coordinates_in_its_own_system():
    geopandas = pytest.importorskip("geopandas")
    for crs, expected in ((4326, 111.195), (3857, 1)):
        towns = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy([0, 0], [0, 1]), crs=crs)
        assert figure('dist(towns["1"], towns["2"])', "points towns", towns=towns) == pytest.approx(expected, 1e-5)


def test_ids_are_row_numbers_or_the_named_column():
    towns = {"code": [10.0, 2.5], "east": [0, 3], "north": [0, 4]}
    assert figure("towns", "set towns", towns=towns) == ["1", "2"]
    text = 'points towns with id = "code", x = "east", y = "north"'
    assert figures(["towns", 'dist(towns["10"], towns["2.5"])'], text, towns=towns) == [["10", "2.5"], 5]


def test_codes_stay_text_however_they_are_reached(saved):
    towns = saved("id,zip,land,open\n007,479.10,NO,yes\n479.10,007,0,no\n7,7,false,TRUE\n")
    expected = {
        '[z == "007" for z in towns.zip]': [0, 1, 0],
        "[towns[z] for z in towns.zip]": ["479.10", "007", "7"],
        'towns.zip[1] == "479.10"': 1,
        "count(a for a in towns for b in towns if a.zip == b.zip)": 3,
        "towns.land": ["NO", 0, "false"],
        "sum(towns.open)": 2,
        "sum(2 * v for t in towns for v in [t.open, t.zip] if t.id != '007')": 30,
    }
    assert figures(expected, "set towns", towns=towns) == list(expected.values())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(",2\n", ",\n"), "towns.csv, row 2 (line 3), column `demand`: the value is missing"),
        (CLEAN.replace(",2\n", "\n"), "row 2 (line 3), column `demand`: the value is missing"),
        (CLEAN.replace(",2\n", ",NaN\n"), "row 2 (line 3), column `demand`: the value is missing (NaN)"),
        (CLEAN.replace(",2\n", ",n/a\n"), "row 2 (line 3), column `demand`: the value is missing (n/a)"),
        (CLEAN.replace(",2\n", ",two\n"), "column `demand`: `two` is not a number"),
        (CLEAN.replace("1200", "1,200"), "line 2: 5 values under 4 column names"),
        (CLEAN.replace("3.5", "inf"), "row 2 (line 3), column `x`: the value must be finite"),
        (CLEAN.replace("NA", "007"), "row 3 (line 4), column `id`: the id `007`"),
        (CLEAN.replace("NA", ""), "row 3 (line 4), column `id`: the value is missing"),
        (CLEAN.replace("NA", "#N/A"), "row 3 (line 4), column `id`: the value is missing"),
        (CLEAN.replace("demand", "demnad"), "no column `demand` in towns ("),
        (CLEAN.replace("demand", "x"), "two columns called `x`"),
        (CLEAN.replace(",y,", ",z,"), "has the coordinate `z`, but no `y`"),
        (CLEAN.replace("x,y", "x1,x3"), "has the coordinate `x3`, but no `x2`"),
        (CLEAN.replace("x,y", "east,north"), "has no coordinates"),
        (CLEAN + "Total,10.5,4,1205\n", "row 4 (line 5), column `id`: this row adds up the others"),
        (CLEAN.split("\n", 1)[1], "a line must name the columns"),
        (CLEAN.replace("NA", '"NA'), "look for a stray quote"),
        ("x;y;demand\n1;2;1.200\n", "`1.200` may mean 1200 or 1.2"),
        ("lat,lon,demand\n120,40,1\n", "are latitude and longitude swapped?"),
        ("lat,lon,demand\n40,4000,1\n", "column `lon`: a longitude lies between"),
        ("id,x,y,demand\n", "has no rows"),
        ("", "the file is empty"),
    ],
    ids=range(23),
)
def test_faults_in_a_file(saved, content, message):
    with pytest.raises(locant.DataError) as caught:
        solved(USES_ALL, towns=saved(content))
    assert message in str(caught.value) and "towns.csv" in str(caught.value)


def test_a_place_may_be_called_total(saved):
    assert figure("count(towns)", "points towns", towns=saved(CLEAN + "Total,1,1,1\n")) == 4


def test_a_fault_gives_its_place_as_data(saved):
    path = saved(CLEAN.replace(",2\n", ",\n"))
    with pytest.raises(locant.DataError) as caught:
        solved(USES_ALL, towns=path)
    assert caught.value.diagnostics[0].to_dict().items() >= {"file": str(path), "line": 3, "column": 4}.items()


def test_a_cell_is_named_even_when_it_reaches_a_sum_through_a_list(saved):
    text = "points towns\nrequire 2 * v >= 0 for t in towns for v in [t.x, t.demand]"
    with pytest.raises(locant.DataError, match=r"row 2 \(line 3\), column `demand`"):
        solved(text, towns=saved(CLEAN.replace(",2\n", ",n/a\n")))


@pytest.mark.parametrize(
    ("towns", "message"),
    [
        (FRAME.assign(demand=[1, np.nan, 3]), "row 2, column `demand`: the value is missing"),
        (FRAME.assign(demand=pd.array([1, None, 3])), "row 2, column `demand`: the value is missing"),
        (FRAME.assign(demand=[1, np.nan, 3]).to_xarray(), "row 2, column `demand`: the value is missing"),
        (COLUMNS | {"demand": [1, None, 3]}, "row 2, column `demand`: the value is missing"),
        (COLUMNS | {"demand": np.ma.array([1, 2, 3], mask=[0, 1, 0])}, "row 2, column `demand`: the value is missing"),
        (FRAME.assign(demand=pd.to_timedelta([1, 2, 3], "min")), "row 1, column `demand`: .* is not a number"),
        (COLUMNS | {"demand": [[1], [2], [3]]}, "row 1, column `demand`: .* is not a number"),
        (FRAME.assign(id=["a", None, "c"]), "row 2, column `id`: the value is missing"),
        (FRAME.assign(id=[1, 2, 1.0]), "row 3, column `id`: the id `1`"),
        (FRAME.drop(columns="demand"), "no column `demand` in the data for `towns`"),
        (np.array([[0, 0], [1, np.nan]]), "row 2, column `y`: the value is missing"),
        (np.ma.array([[0, 0], [1, 1]], mask=[[0, 0], [0, 1]]), "row 2, column `y`: the value is missing"),
        (COLUMNS | {"x": [1]}, "differ in length"),
        (COLUMNS | {"x": np.zeros((3, 2))}, "more than one value in each row"),
        (xr.Dataset({"x": (("a", "b"), np.zeros((2, 2)))}), "2 dimensions"),
        (np.zeros((2, 2, 2)), "cannot be an array of shape"),
        (3, "cannot be a int"),
        ("nowhere.csv", "cannot read nowhere.csv"),
    ],
    ids=range(18),
)
def test_faults_in_data_from_python(towns, message):
    with pytest.raises(locant.DataError, match=message):
        solved(USES_ALL, towns=towns)


def test_all_faulty_columns_and_sets_come_in_one_run():
    text = "set A\nset B\nreport r = sum(a.u + a.v for a in A)"
    with pytest.raises(locant.DataError) as caught:
        solved(text, A={"u": [None]}, B=["b", "b"])
    assert len(caught.value.diagnostics) == 3


@pytest.mark.parametrize(
    ("kind", "data", "message"),
    [
        ("scenarios", {"probability": [0.5, 0.4]}, "sum to 0.9, not 1"),
        ("scenarios", {"probability": [1.5, -0.5]}, "row 2, column `probability`: a probability cannot be negative"),
        ("network", {"from": [1], "to": [2], "length": [-1]}, "row 1, column `length`: a length cannot be negative"),
        ("network", {"from": [1], "to": [None], "length": [1]}, "row 1, column `to`: the value is missing"),
        ("network", {"from": [1], "to": [2], "lenght": [1]}, "did you mean `lenght`"),
    ],
)
def test_faults_in_scenarios_and_networks(kind, data, message):
    with pytest.raises(locant.DataError, match=message):
        solved(f"{kind} S", S=data)


@pytest.mark.parametrize(
    ("text", "data", "message"),
    [
        ("points S", {"x": [1], "y (km)": [2]}, "lie on a line"),
        ("scenarios S", {"prob": [0.9, 0.1]}, "equally likely"),
        ("points S\ndistance euclidean", {"lat": [1], "lon": [2]}, "measures in degrees"),
        ('points S with x = "x"', {"x": [1]}, None),
    ],
)
def test_a_doubtful_reading_is_a_warning(text, data, message):
    warnings = locant.parse(text).check(S=data)
    assert [message in warning.message for warning in warnings] == [True] * bool(message)


@pytest.mark.parametrize(
    ("sites", "message"),
    [({"x": [0], "y": [0], "z": [0]}, "has 3 coordinates"), ({"lat": [0], "lon": [0]}, "no latitude and longitude")],
)
def test_points_in_different_spaces_have_no_distance(sites, message):
    with pytest.raises(locant.DataError, match=message):
        solved("points towns\npoints sites\nrequire dist(towns, sites) > 0", towns=FRAME, sites=sites)


@pytest.mark.parametrize("step", [1, 10**9, 0.5])
@pytest.mark.parametrize("copies", [2, 257])
def test_a_repeated_id_is_found_among_many(step, copies):
    ids = np.random.default_rng(0).permutation(5000) * step
    assert figure("count(S)", "set S", S=ids) == 5000
    ids[-copies:] = ids[-1]
    with pytest.raises(locant.DataError, match="is a duplicate"):
        solved("set S", S=ids)
