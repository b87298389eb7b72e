"""GeoJSON from projected data keeps to RFC 7946, and draws what the model measured in the projection."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely

import locant

WORLD = shapely.box(-180, -90, 180, 90)
ORDERS = {"euclidean": 2, "manhattan": 1, "chebyshev": np.inf}
FIJI, ANTARCTIC, ARCTIC, KROVAK, MERCATOR = "EPSG:3460", "EPSG:3031", "EPSG:3413", "EPSG:5513", "EPSG:3857"


def projected(crs, lon, lat):
    return np.array(pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(lon, lat))


def drawn(folder, crs, points, radius, norm="euclidean"):
    """By kind, the shapes of a plan that has its facility at the first point."""
    text = f"""points towns with crs = "{crs}"
        choose 1 F from towns with radius = {radius}, distance = {norm}
        maximize sum(covered(t, F) for t in towns)"""
    towns = pd.DataFrame(points, columns=["x", "y"])
    locant.parse(text).bind(towns=towns).solve(fix={"F": ["1"]}).save(folder / "plan.geojson")
    shapes = {}
    for feature in json.loads((folder / "plan.geojson").read_text())["features"]:
        shape = feature["geometry"] and shapely.geometry.shape(feature["geometry"])
        assert shape is None or (shape.is_valid and WORLD.covers(shape)), shapely.is_valid_reason(shape)
        shapes.setdefault(feature["properties"]["kind"], []).append(shape)
    return shapes


@pytest.mark.quick_cases(8)
@pytest.mark.parametrize("norm", ORDERS)
@pytest.mark.parametrize(
    ("crs", "centre", "radius", "parts"),
    [
        (FIJI, projected(FIJI, 179.9, -16.8), 60e3, 2),
        (FIJI, projected(FIJI, -179.9, -16.8), 60e3, 2),
        (KROVAK, projected(KROVAK, 14.4, 50.1), 30e3, 1),
        (ANTARCTIC, (0, 0), 500e3, 1),
        (ANTARCTIC, (200e3, -100e3), 900e3, 1),
        (ANTARCTIC, (0, -900e3), 400e3, 2),
        (ANTARCTIC, (500e3, 0), 500e3, None),  # the pole is on the outline
        (ANTARCTIC, (0, -500e3), 500e3, None),
        ("EPSG:6931", (200e3, 0), 200e3, None),
        (ARCTIC, (-300e3, 100e3), 2000e3, 1),
        (MERCATOR, projected(MERCATOR, 170, 60), 5000e3, 2),
        ("EPSG:32660", projected("EPSG:32660", 177, 83), 1200e3, 1),
    ],
)
def test_coverage_holds_just_the_places_within_the_radius(crs, centre, radius, parts, norm, tmp_path):
    [shape] = drawn(tmp_path, crs, [centre], radius, norm)["coverage"]
    assert all(part.exterior.is_ccw for part in shapely.get_parts(shape))
    assert parts in (None, len(shapely.get_parts(shape)))
    offsets = np.random.default_rng(0).uniform(-1.5, 1.5, (2, 4000))
    back = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    places = back.transform(*(np.array(centre)[:, None] + radius * offsets))
    reach = np.linalg.norm(offsets, ORDERS[norm], axis=0)
    assert (shapely.contains_xy(shape, *places) == (reach < 1))[np.abs(reach - 1) > 0.01].all()


@pytest.mark.parametrize(
    ("crs", "centre", "radius"),
    [
        (KROVAK, (1.1e6, 0.2e6), 2e6),
        ("EPSG:32631", (500e3, 0), 11_000e3),
        ("EPSG:3035", (4321e3, 3210e3), 14_000e3),
        ("EPSG:3347", (6.2e6, 5e6), 3e6),
    ],
    ids=["over a narrow slit", "both poles", "beyond the map", "behind a cone's apex"],
)
def test_coverage_that_no_ring_describes_has_no_geometry(crs, centre, radius, tmp_path):
    assert drawn(tmp_path, crs, [centre], radius)["coverage"] == [None]


@pytest.mark.parametrize(("crs", "centre", "radius"), [(MERCATOR, (1e7, 0), 2.5e7), ("EPSG:4326", (100, 80), 200)])
def test_coverage_wider_than_the_world_does_not_overlap_itself(crs, centre, radius, tmp_path):
    [shape] = drawn(tmp_path, crs, [centre], radius)["coverage"]
    assert shape.bounds[::2] == (-180, 180)


@pytest.mark.parametrize(
    ("crs", "ends", "parts"),
    [
        (FIJI, projected(FIJI, [179.5, -179.5], [-17, -16]).T, 2),
        (ANTARCTIC, [(-500e3, -20e3), (400e3, -30e3)], 2),
        (ANTARCTIC, [(-500e3, 20e3), (400e3, 30e3)], 1),
        (ANTARCTIC, [(0, 0), (300e3, 400e3)], 1),
        (ANTARCTIC, [(-300e3, -400e3), (300e3, 400e3)], None),
        (ANTARCTIC, [(0, -500e3), (-300e3, -400e3)], 1),  # it starts on the antimeridian
        (MERCATOR, projected(MERCATOR, [-170, 170], [10, 50]).T, 1),
    ],
)
def test_a_line_runs_where_it_does_in_the_projection(crs, ends, parts, tmp_path):
    [line], straight = drawn(tmp_path, crs, ends, 1e8)["allocation"], shapely.LineString(ends)
    assert parts in (None, len(shapely.get_parts(line)))
    back = shapely.transform(line.segmentize(0.1), lambda points: projected(crs, *points.T).T)
    assert shapely.distance(shapely.points(shapely.get_coordinates(back)), straight).max() < 0.01 * straight.length
    assert back.length == pytest.approx(straight.length, rel=0.005)


def test_a_short_line_keeps_to_its_two_ends(tmp_path):
    [line] = drawn(tmp_path, KROVAK, projected(KROVAK, [14.4, 14.6], [50.1, 50]).T, 1e5)["allocation"]
    assert np.array(line.coords) == pytest.approx(np.array([[14.6, 50], [14.4, 50.1]]))


def test_a_line_that_ends_on_the_antimeridian_has_no_empty_part(tmp_path):
    [line] = drawn(tmp_path, "EPSG:4326", [(180, 0), (-179, 1)], 500, "great_circle")["allocation"]
    assert list(line.coords) == [(-179, 1), (-180, 0)]
