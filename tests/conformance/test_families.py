"""What every family must do, by every method that it offers. `Specimen.solve` also fails on any false claim."""

import pytest
from conformance.samples import SAMPLES
from conformance.specimen import specimen_of
from conformance.stopping import Stopper
from trust.cases import OPENING

from locant.families import FAMILIES, Setting


def slow(*values, **options):
    return pytest.param(*values, marks=pytest.mark.slow, **options)


def name_of(family):
    return f"{family.folder}-{family.setting.name.lower()}"


@pytest.fixture(params=FAMILIES, ids=name_of)
def family(request):
    return request.param


def under(*cases):
    """Pairs of a sample's seed and its thresholds."""
    return pytest.mark.parametrize(("seed", "thresholds"), cases)


def test_the_samples_are_those_of_the_registry():
    assert set(SAMPLES) == {(family.folder, family.setting) for family in FAMILIES}


@pytest.mark.parametrize("seed", [0, slow(1), slow(2)])
def test_the_sample_is_of_its_family(family, seed):
    assert set(specimen_of(family, seed).own_methods) - {"heuristic"}


@under((0, "usual"), (0, "forced"), slow(1, "usual"), slow(2, "forced"))
def test_every_method_reaches_the_optimum(family, seed, thresholds):
    specimen = specimen_of(family, seed)
    assert specimen.reference.status == "optimal"
    for method in specimen.own_methods:
        specimen.assert_solves(method, thresholds)


@under((0, "usual"), slow(1, "forced"))
def test_data_full_of_ties(family, seed, thresholds):
    specimen = specimen_of(family, seed, is_tied=True)
    assert specimen.reference.status == "optimal"
    for method in specimen.own_methods or ["auto"]:
        specimen.assert_solves(method, thresholds)


def against_the_optimum(specimen):
    """Side constraints by name. On sites, each rules out the plan that is best without it."""
    if specimen.family.setting is Setting.SPACE:
        near = "require covered(t, F, within = 0.1) for t in towns"
        return {"required": f'{near} if t == towns["p1"]', "impossible": near}
    sites, chosen = specimen.case.data["sites"], specimen.reference.decisions["F"]
    spent = sum(cost for site, cost in zip(sites["id"], sites["cost"]) if site in chosen)
    used, unused = f'sites["{chosen[0]}"]', f'sites["{max(set(sites["id"]) - set(chosen))}"]'
    return {
        "required": f"require {unused} in F",
        "barred": f"require {used} not in F",
        "budget": f"require {OPENING} <= {spent - 1}",
        "either": f"require {used} not in F or {unused} in F",
        "impossible": f"require {OPENING} <= min(sites.cost)",
    }


def side_constraints():
    for family in FAMILIES:
        on_sites = () if family.setting is Setting.SPACE else ("barred", "budget", "either")
        for name in ("required", *on_sites, "impossible"):
            param = pytest.param if name == "budget" else slow
            yield param(family, name, id=f"{name_of(family)}-{name}")


@pytest.mark.parametrize(("family", "name"), list(side_constraints()))
def test_side_constraints(family, name):
    """A family that does not take them leaves the model to other methods."""
    specimen = specimen_of(family, 0, rows=(against_the_optimum(specimen_of(family, 0))[name],))
    if name != "budget":
        assert specimen.reference.status == ("infeasible" if name == "impossible" else "optimal")
    for method in specimen.own_methods or ["auto"]:
        specimen.assert_solves(method)


@under((0, "usual"), slow(1, "forced"))
def test_a_loose_gap_is_kept(family, seed, thresholds):
    specimen = specimen_of(family, seed)
    for method in (method for method in specimen.own_methods if method != "heuristic"):
        found = specimen.assert_solves(method, thresholds, gap=0.2)
        assert abs(found.objective - found.bound) <= (0.2 + 1e-9) * abs(found.objective)


@pytest.mark.parametrize("methods", [slice(1), slow(slice(1, None))], ids=["first", "others"])
def test_the_same_seed_gives_the_same_plan_and_any_seed_the_optimum(family, methods):
    specimen = specimen_of(family, 0, is_tied=True)
    for method in (specimen.own_methods or ["auto", "heuristic"])[methods]:
        first, again = (specimen.assert_solves(method, seed=2**40 + 7) for _ in range(2))
        assert first.decisions == again.decisions


def test_progress_is_reported_on_the_way_and_ends_at_the_result(family):
    found, reports = specimen_of(family, 0).solve("auto")
    assert any(objective is not None for objective, _ in reports[:-1])
    assert reports[-1] == (found.objective, found.bound)


@pytest.mark.parametrize(
    ("cause", "seed", "thresholds", "methods", "shares"),
    [
        ("the time limit", 0, "usual", slice(1), [0, 0.3, 0.7]),
        ("Ctrl-C", 0, "forced", slice(1), [0, 0.5]),
        slow("the time limit", 1, "forced", slice(None), [0, 0.2, 0.7]),
        slow("Ctrl-C", 2, "usual", slice(None), [0, 0.4, 0.9]),
    ],
    ids=["limit", "ctrl_c-forced", "limit-forced-every_method", "ctrl_c-every_method"],
)
def test_a_stop_keeps_the_best_plan_and_a_true_bound(family, cause, seed, thresholds, methods, shares):
    specimen, stopped = specimen_of(family, seed), 0
    for method in specimen.own_methods[methods]:
        specimen.solve(method, thresholds, solve=(whole := Stopper(cause)))
        for look in sorted({1 + int(share * whole.looks) for share in shares}):
            found, reports = specimen.solve(method, thresholds, solve=Stopper(cause, look))
            if shown := [specimen.cost(objective) for objective, _ in reports[:-1] if objective is not None]:
                assert found.verified, (method, look)
                assert specimen.cost(found.objective) <= min(shown) + 1e-5 * abs(min(shown)), (method, look)
            stopped += f"stopped by {cause}" in (note.message for note in found.diagnostics)
    assert stopped or thresholds == "usual", "no stop came before the proof, so the sample is too easy"
