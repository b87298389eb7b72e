"""Facilities placed by latitude and longitude, against searches of a fine grid on the sphere."""

import itertools

import numpy as np
import pytest

import locant

AREAS = {"city": (21, 52, 0.1), "country": (20, 52, 4), "dateline": (180, -17, 3), "arctic": (0, 84, 5)}


def towns(area, seed, count=9):
    rng, (lon, lat, half) = np.random.default_rng(seed), AREAS[area]
    lons = lon + rng.uniform(-1, 1, count) * (180 if area == "arctic" else half)
    return {
        "lon": (lons + 180) % 360 - 180,
        "lat": lat + rng.uniform(-half, half, count),
        "demand": rng.integers(1, 9, count),
    }


def haversine(lon, lat, data):
    a, b, c, d = map(np.radians, (np.reshape(lon, (-1, 1)), np.reshape(lat, (-1, 1)), data["lon"], data["lat"]))
    return (
        2 * 6371.0088 * np.arcsin(np.sqrt(np.sin((b - d) / 2) ** 2 + np.cos(b) * np.cos(d) * np.sin((a - c) / 2) ** 2))
    )


def grid(area, data, steps=150):
    lon, lat, half = AREAS[area]
    line = np.linspace(-1, 1, steps)
    return haversine(*np.meshgrid(lon + line * (180 if area == "arctic" else half), lat + line * half), data)


def solved(text, data, **options):
    solution = locant.parse("points towns\n" + text).bind(towns=data).solve(**options)
    assert solution.verified
    return solution, haversine(solution["F"]["lon"].to_numpy(), solution["F"]["lat"].to_numpy(), data)


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("area", AREAS)
def test_covering_is_exact(area, seed):
    data, radius = towns(area, seed), 50 * AREAS[area][2]
    text = f"place 2 F with radius = {radius}\nmaximize sum(t.demand for t in towns if covered(t, F))"
    solution, distances = solved(text, data)
    covers = np.unique(grid(area, data) <= radius, axis=0)
    sampled = max(data["demand"] @ (a | b) for a, b in itertools.combinations(covers, 2))
    assert (solution.status, solution.method) == ("optimal", "candidates")
    assert sampled <= solution.objective == data["demand"] @ (distances.min(axis=0) <= radius * (1 + 1e-6))
    other, _ = solved(text, data, method="cuts")
    assert other.objective <= solution.objective <= other.bound + 1e-6


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("area", AREAS)
def test_one_median_is_proved_on_the_sphere(area, seed):
    data = towns(area, seed)
    solution, distances = solved("place 1 F\nminimize sum(t.demand * dist(t, F) for t in towns)", data, gap=1e-6)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(distances[0] @ data["demand"])
    assert solution.objective <= (grid(area, data) @ data["demand"]).min() * (1 + 1e-6)


@pytest.mark.quick_cases(1)
@pytest.mark.parametrize("area", AREAS)
@pytest.mark.parametrize("total", ["sum", "max"])
def test_the_bound_stays_true(area, total):
    data = towns(area, 5, count=7)
    solution, _ = solved(f"place 2 F\nminimize {total}(dist(t, F) for t in towns)", data)
    distances, fold = grid(area, data), getattr(np, total)
    sides = np.array(list(itertools.product([False, True], repeat=7)))[1:64]
    sampled = min(fold([fold(distances[:, part], axis=1).min() for part in (side, ~side)]) for side in sides)
    assert solution.bound <= min(solution.objective, sampled)
    assert solution.objective <= sampled * 1.003
    assert solution.method == "search"
    assert solution.gap < (1e-4 if area == "city" else 0.01)
    assert solution.status == "optimal" or "distortion" in solution.diagnostics[-1].message


@pytest.mark.parametrize("region", ["box([22, 53], [25, 55])", "polygon([[22, 53], [25, 53], [25, 55]])"])
def test_a_region_is_in_degrees(region):
    data = towns("country", 1)
    solution, _ = solved(f"place 1 F with region = {region}\nminimize sum(dist(t, F) for t in towns)", data)
    ((lon, lat),) = solution.decisions["F"]
    assert 22 <= lon <= 25 and 53 <= lat <= 55
    assert solution.bound <= haversine(np.linspace(22, 25, 500), np.full(500, 53), data).sum(axis=1).min()
    assert solution.gap < 0.02


def test_links_hold_on_the_sphere():
    text = (
        "place 2 F with radius = 150\nlink F as line within 200\nmaximize sum(t.demand * covered(t, F) for t in towns)"
    )
    solution, _ = solved(text, towns("country", 2))
    (a, b), (c, d) = solution.decisions["F"]
    assert haversine(a, b, {"lon": c, "lat": d}) <= 200 * (1 + 1e-6)
    assert solution.status == "optimal"


def test_a_follower_answers_on_the_sphere():
    data = towns("country", 3, count=6)
    text = """leader us {
        choose 3 S from towns
        maximize sum(s.demand * dist(s, F) for s in S)
    }
    follower them {
        place 1 F
        minimize sum(s.demand * dist(s, F) for s in S)
    }"""
    solution, _ = solved(text, data)
    costs = grid("country", data) * data["demand"]
    sampled = max(costs[:, list(some)].sum(axis=1).min() for some in itertools.combinations(range(6), 3))
    assert solution.objective == pytest.approx(sampled, rel=5e-3)
    assert solution.objective <= solution.bound <= solution.objective * 1.01


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("place 1 F with region = box([16, 48], [24, 56])\nmaximize min(dist(t, F) for t in towns)", "gaining"),
        ("place 1 F\nrequire f.lat >= 55 for f in F\nminimize sum(dist(t, F) for t in towns)", "coordinates"),
        ("place 1 F with region = box([-170, -80], [170, 80])\nminimize sum(dist(t, F) for t in towns)", "hemisphere"),
    ],
)
@pytest.mark.quick_cases(1)
def test_what_no_map_bounds_has_no_program_but_is_proved_over_boxes(text, cause):
    with pytest.raises(locant.NotSupported, match=cause):
        solved(text, towns("country", 0), method="compact")
    solution, _ = solved(text, towns("country", 0))
    assert (solution.status, solution.method) == ("optimal", "search")
