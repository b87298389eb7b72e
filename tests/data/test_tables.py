"""Tables. The two sets share ids, so a table read the wrong way round would raise no error."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from evaluator.figures import figure, solved

import locant

VALUES = [[11, 12], [21, 22]]
ROWS = "[[cost[c, s] for s in sites] for c in cities]"
LONG = pd.DataFrame({"a": [1, 1, 2, 2], "b": [1, 2, 1, 2], "v": [11, 12, 21, 22]})
LONG_CSV = LONG.to_csv(index=False)


@pytest.fixture
def given(tmp_path):
    def bound(cost):
        if isinstance(cost, str):
            (tmp_path / "cost.csv").write_text(cost)
            cost = tmp_path / "cost.csv"
        return {"cities": [1, 2], "sites": [1, 2], "cost": cost}

    return bound


def declared(options=""):
    return f"set cities\nset sites\ntable cost[cities, sites] {options}"


@pytest.mark.parametrize(
    "cost",
    [
        "id,1,2\n1,11,12\n2,21,22",
        ",2,1\n2,22,21\n1,12,11",
        LONG_CSV,
        LONG_CSV.replace("\n", ",\n"),
        "site,city,v\n1,1,11\n2,1,12\n1,2,21\n2,2,22",
        "Cost,note,site_id,city_id\n11,,1,1\n12,,2,1\n21,,1,2\n22,,2,2",
        "city,site,v,note\n1.0,1,11,a\n1.0,2,12,b\n2.0,1,21,c\n2.0,2,22,d",
        VALUES,
        np.array(VALUES),
        pd.DataFrame(VALUES),
        pd.DataFrame(VALUES, columns=[1, 2]),
        pd.DataFrame(VALUES[::-1], index=[2, 1]),
        pd.DataFrame(VALUES[::-1], index=[2, 1], columns=["1", "2"]),
        pd.DataFrame({"id": [2, 1], "1": [21, 11], "2": [22, 12]}),
        LONG,
        LONG.sort_values("b"),
        LONG.set_index(["a", "b"]),
        LONG.set_index(["a", "b"])["v"],
        LONG.pivot(index="a", columns="b", values="v"),
        {(1, 1): 11, (1, 2): 12, (2, 1): 21, (2, 2): 22},
        xr.DataArray(VALUES),
        xr.DataArray(VALUES, dims=["cities", "sites"]).T,
        xr.DataArray(VALUES[::-1], coords={"cities": [2, 1], "sites": [1, 2]}).T,
        xr.DataArray(VALUES, dims=["cities", "sites"], coords={"sites": [1, 2]}),
    ],
    ids=range(24),
)
def test_layouts(given, cost):
    assert figure(ROWS, declared(), **given(cost)) == VALUES


def test_named_columns_and_a_default(given):
    text = declared('with keys = ["b", "a"], value = "v", default = -1')
    assert figure(ROWS, text, **given(LONG.assign(w=0)[1:])) == [[-1, 21], [12, 22]]


def test_a_matrix_may_lie_on_its_side(given):
    data = given("id,p,q\n1,11,21\n2,12,22") | {"cities": ["p", "q"]}
    assert figure(ROWS, declared(), **data) == VALUES


def test_from_and_to_say_which_way_a_pair_runs():
    table = {"to": ["b", "a"], "from": ["a", "b"], "minutes": [1, 2]}
    assert figure('T["a", "b"]', "set S\ntable T[S, S]", S=["a", "b"], T=table) == 1


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        ("id,1,2\n1,11,\n2,21,22", r"cost.csv, row 1 \(line 2\), column `2`: the value is missing"),
        ("id,1,2\n1,11,12\n1,21,22", r"row 2 \(line 3\), column `id`: the id `1` is a duplicate"),
        ("id,1,1\n1,11,12\n2,21,22", "two columns called `1`"),
        ("id,1,02\n1,11,12\n2,21,22", "`02` is not an id of sites"),
        (LONG_CSV.replace("21", "nan"), r"row 3 \(line 4\), column `v`: the value is missing"),
        (LONG_CSV + "1,2,5", r"row 5 \(line 6\), column `b`: the pair .* is a duplicate"),
        (LONG_CSV.replace("2,2,", "2,3,"), r"row 4 \(line 5\), column `b`: `3` is not an id of sites"),
        (LONG_CSV.split("\n", 1)[1], "begins with the id `1`"),
        ("1,2\n1,2\n2,1", "begins with the id `1`"),
        ("a,b,v\n", "has no rows"),
        ("a;b;v\n1;1;2.500", "may mean 2500 or 2.5"),
        (LONG.assign(w=0), "name the columns"),
        (LONG.assign(v=[1, 2, None, 4]), "row 3, column `v`: the value is missing"),
        (np.array([[1, 2], [np.nan, 4]]), "row 2, column 1: no number for `2` of cities and `1` of sites"),
        (np.ma.array(VALUES, mask=[[0, 0], [1, 0]]), "row 2, column 1: no number"),
        (xr.DataArray([[1, 2], [np.nan, 4]], coords={"a": [1, 2], "b": [1, 2]}), "row 2, column `1`: the value is"),
        (np.zeros((2, 3)), r"the shape \(2, 3\)"),
        (pd.DataFrame([[1, 2]], columns=[1, 2]), r"the shape \(1, 2\)"),
    ],
    ids=range(18),
)
def test_faults(given, cost, message):
    with pytest.raises(locant.DataError, match=message):
        solved(declared() + "\ndistance cost", **given(cost))


def test_labels_that_may_be_positions_or_ids_are_refused(given):
    with pytest.raises(locant.DataError, match="may be positions, or ids of cities"):
        solved(declared(), **given(pd.DataFrame(VALUES)) | {"cities": [1, 0]})


def test_an_absent_pair_has_no_value_unless_the_table_is_the_metric(given):
    with pytest.raises(locant.DataError, match="no value for `1` of cities and `1` of sites"):
        solved(declared() + "\nrequire cost[c, s] > 0 for c in cities for s in sites", **given(LONG[1:]))
    assert figure(ROWS, declared() + "\ndistance cost", **given(LONG[1:])) == [[np.inf, 12], [21, 22]]


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (LONG_CSV + "3,1,5", "`3` is not an id of cities, so it is ignored"),
        ("id,1,2\n1,11,12", "leaves out `2` of cities"),
    ],
)
def test_extra_and_absent_members_are_warnings(given, cost, message):
    (warning,) = locant.parse(declared()).check(**given(cost))
    assert message in warning.message
