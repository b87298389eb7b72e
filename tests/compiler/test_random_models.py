"""Every method that applies agrees with enumeration, which shares no code with the compiler."""

import pytest
from compiler.random_models import Writer, assert_all_methods_agree, random_data


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("seed", range(30))
def test_single_level_models(seed):
    assert_all_methods_agree(Writer(seed).single_level(), random_data(seed), ("scip",) if seed % 5 == 0 else ())


@pytest.mark.quick_cases(6)
@pytest.mark.parametrize("seed", range(30))
def test_classic_models_in_other_words(seed):
    assert_all_methods_agree(Writer(seed).classic(), random_data(seed), ())


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("seed", range(15))
def test_games(seed):
    assert_all_methods_agree(Writer(seed).game(), random_data(seed, sites=4), ())


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", ["contest", "fortification", "assignment", "linear", "raid"])
def test_each_kind_of_game(kind, seed):
    assert_all_methods_agree(Writer(seed + 2).game(kind), random_data(seed, sites=4), ("highs",) * (kind != "linear"))


@pytest.mark.quick_cases(3)
@pytest.mark.parametrize("seed", range(3, 23))
@pytest.mark.parametrize("has_a_follower", [False, True])
def test_assignment_capacities_fairness_and_a_follower(seed, has_a_follower):
    assert_all_methods_agree(Writer(seed).allocation(has_a_follower), random_data(seed, towns=4, sites=4), ())
