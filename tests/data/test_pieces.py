"""Large files are read in pieces, so that a deadline is noticed. The pieces change nothing that is read."""

import json
import random
import threading

import numpy as np
import pytest

import locant
from locant.data import cells
from locant.data.formats import json_pieces, layers, rows
from locant.runtime.threads import GuardedThread

MODEL = locant.parse("points T\nchoose 1 F from T\nminimize sum(dist(t, F) for t in T)")
FORMATS = ["geojson", "gpkg", "shp", "parquet", "csv"]


@pytest.fixture
def small_pieces(monkeypatch):
    def use():
        monkeypatch.setattr(cells, "_CELLS_IN_A_CALL", 3)
        monkeypatch.setattr(json_pieces, "_ITEMS_AT_ONCE", 3)
        monkeypatch.setattr(layers, "_ROWS_AT_ONCE", 3)
        monkeypatch.setattr(rows, "_ROWS_AT_ONCE", 3)

    return use


def saved(folder, suffix, count=9):
    geopandas = pytest.importorskip("geopandas")
    import pandas as pd

    k = np.arange(count)
    columns = {"id": [f"t{n}" for n in k], "late": pd.array([None if n == 7 else n for n in k], dtype="Int64")}
    frame = geopandas.GeoDataFrame(columns, geometry=geopandas.points_from_xy(k, k / 2), crs=4326)
    path = folder / f"towns.{suffix}"
    {"parquet": frame.to_parquet, "csv": frame.to_csv}.get(suffix, frame.to_file)(path)
    return path


def contents(path):
    (members,) = MODEL.bind(T=path)._instance.data.sets.values()
    sheet = members.sheet
    return {title: list(map(cells.as_text, column)) for title, column in zip(sheet.header, sheet.columns)}


@pytest.mark.parametrize("count", [9, 10])
@pytest.mark.parametrize("suffix", FORMATS)
def test_pieces_read_as_the_whole(suffix, count, tmp_path, small_pieces):
    whole = contents(path := saved(tmp_path, suffix, count))
    assert whole["late"][6:9] == ["6", "", "8"]
    small_pieces()
    assert contents(path) == whole


def test_a_shapefiles_deleted_rows_shift_no_piece(tmp_path, small_pieces):
    path = saved(tmp_path, "shp", 10)
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    top, width = (int.from_bytes(table[at : at + 2], "little") for at in (8, 10))
    for row in (1, 4, 9):
        table[top + row * width] = ord("*")
    path.with_suffix(".dbf").write_bytes(table)
    small_pieces()
    assert contents(path)["id"] == [f"t{n}" for n in (0, 2, 3, 5, 6, 7, 8)]


@pytest.mark.parametrize("suffix", FORMATS)
def test_reading_that_is_left_behind_ends(suffix, tmp_path, small_pieces):
    path, endings = saved(tmp_path, suffix), []
    small_pieces()

    def read():
        threading.current_thread().is_left_behind = True
        try:
            MODEL._load({"T": path})
        except SystemExit:
            endings.append("stopped")

    thread = GuardedThread(target=read)
    thread.start()
    thread.join()
    assert endings == ["stopped"]


def test_damaged_json_is_judged_as_the_standard_parser_does(small_pieces):
    small_pieces()
    features = [{"geometry": None, "properties": {"a": [k, "]"]}} for k in range(7)]
    draw = random.Random(0)

    def ending(parse, text):
        try:
            return parse(text)
        except json.JSONDecodeError:
            return "not JSON"

    def in_pieces(text):
        return json_pieces.loads_in_pieces(text, "features", lambda pieces: [item for some in pieces for item in some])

    for whole in (features, {"bbox": [1, 2], "features": features, "crs": {}}, [], {}, {"features": 3}):
        good = json.dumps(whole, indent=1)
        assert in_pieces(f" {good}\n") == whole
        for _ in range(300):
            at = draw.randrange(len(good) + 1)
            text = good[:at] + draw.choice(["", *',:[]{}" 1']) + good[at + draw.randrange(2) :]
            assert ending(in_pieces, text) == ending(lambda text: json.loads(text, strict=False), text), text
