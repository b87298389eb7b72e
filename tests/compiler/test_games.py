"""Games with answers worked out by hand, and the faults that a game can have."""

import pytest
from compiler.random_models import HEADER, assert_all_methods_agree, random_data

import locant

SHARE = "sum(t.demand for t in towns if captured(t, F, against = G, ties = win))"
THEIR_SHARE = "sum(u.demand * captured(u, G, against = F) for u in towns)"


def game(leader, follower):
    return HEADER + f"leader us {{\n{leader}\n}}\nfollower them {{\n{follower}\n}}\n"


def bound(text):
    return locant.parse(text).bind(**(random_data(3, sites=4) if "towns" in text else {}))


@pytest.mark.parametrize(
    ("ours", "theirs", "structure"),
    [
        (f"maximize {SHARE}", f"minimize {SHARE}", "a zero-sum contest for clients"),
        (f"minimize -{SHARE}", f"maximize {THEIR_SHARE}", "a zero-sum contest for clients"),
        (f"minimize regret({SHARE})", f"maximize best({SHARE}) - {SHARE}", "a contest for clients, by least regret"),
        (
            f"maximize {SHARE}",
            "maximize sum(captured(t, G, against = F) for t in towns)",
            "a Stackelberg contest for clients",
        ),
        (
            "maximize sum(t.demand for t in towns if dist(t, F) <= dist(t, G))",
            "maximize sum(t.demand * (dist(t, G) < dist(t, F)) for t in towns)",
            "a zero-sum contest for clients",
        ),
        (
            "minimize sum(dist(t, sites - G + F) for t in towns)",
            "maximize 2 * sum(dist(u, sites - (G - F)) for u in towns)",
            "interdiction with fortification",
        ),
    ],
)
def test_structures_are_found_from_the_terms(ours, theirs, structure):
    text = game(f"choose 1 F from sites\n{ours}", f"choose 2 G from sites\n{theirs}")
    assert assert_all_methods_agree(text, random_data(4, towns=7, sites=5)) == structure


def test_an_attacker_that_avoids_fortified_sites_is_interdiction_too():
    travel = "sum(t.demand * dist(t, sites - G) for t in towns)"
    text = game(f"choose 2 F from sites\nminimize {travel}", f"choose 2 G from sites - F\nmaximize {travel}")
    assert assert_all_methods_agree(text, random_data(5, towns=7, sites=6)) == "interdiction with fortification"


def test_a_rival_that_avoids_our_sites_is_a_contest_too():
    text = game(f"choose 2 F from sites\nmaximize {SHARE}", f"choose 2 G from sites - F\nmaximize {THEIR_SHARE}")
    assert assert_all_methods_agree(text, random_data(5, towns=7, sites=6)) == "a zero-sum contest for clients"


def test_a_continuous_leader_and_a_linear_follower():
    """Bard (1998), example 5.1.1."""
    rows = "require -x - y <= -3\nrequire -2 * x + y <= 0\nrequire 2 * x + y <= 12\nrequire 3 * x - 2 * y <= 4"
    text = (
        "leader a {\nvar x with min = 0\nminimize x - 4 * y\n}\nfollower b {\nvar y with min = 0\n"
        + rows
        + "\nminimize y\n}"
    )
    solution = bound(text).solve()
    assert (solution.status, solution.method, solution.verified) == ("optimal", "duality", True)
    assert (solution.objective, solution.decisions["x"], solution.followers["b"]) == pytest.approx((-12, 4, 4))


def test_an_integer_follower_is_not_relaxed():
    """Moore and Bard (1990): the optimum is (2, 2), though the relaxation's (8, 1) is whole too."""
    rows = (
        "require -25 * x + 20 * y <= 30\nrequire x + 2 * y <= 10\nrequire 2 * x - y <= 15\nrequire 2 * x + 10 * y >= 15"
    )
    leader = "leader a {\nvar x with min = 0, max = 10, integer = true\nmaximize x + 10 * y\n}\n"
    solution = bound(leader + "follower b {\nvar y with min = 0, integer = true\n" + rows + "\nminimize y\n}").solve()
    assert (solution.status, solution.objective, solution.decisions) == ("optimal", 22, {"x": 2, "y": 2})


def test_a_tie_goes_to_the_leader():
    text = "leader a {\nvar x with min = 0, max = 1\nmaximize x + y\n}\n"
    text += "follower b {\nvar y with min = 0, max = 3\nminimize max(y, 2)\n}"
    assert bound(text).solve().objective == pytest.approx(3)


def test_scip_keeps_the_optimum_among_degenerate_duals():
    """Its own reasoning about exclusive pairs cut this one off."""
    ours = "sum((s.reach - 2) * flow[s] for s in sites) + sum((t.demand if covered(t, dear) else -1) for t in towns)"
    leader = "var toll with min = 0, max = 3, integer = true\nchoose at most 3 F from sites with radius = sqrt(5)\n"
    leader += f"let dear = [u for u in F if u.cost > 2]\nmaximize {ours} + 0.3 * toll"
    follower = "var flow[sites] with min = 0, max = 2\nrequire sum(s.cost * flow[s] for s in sites) <= 7\n"
    follower += 'require flow["p1"] + flow["p2"] <= toll\nmaximize sum(s.demand * flow[s] for s in sites - F)'
    text = game(leader, follower) + "distance block([[1, 0], [0.5, 1], [-0.5, 1]])"
    assert locant.parse(text).bind(**random_data(115, sites=4)).solve(method="duality").objective == pytest.approx(21.5)


@pytest.mark.parametrize("method", ["auto", "cuts", "enumerate"])
def test_an_unbounded_follower_is_named(method):
    text = game("choose 1 F from sites\nminimize count(F) + y", "var y with min = 0\nmaximize y + count(F)")
    with pytest.raises(locant.ModelError, match="the follower `them` is unbounded"):
        bound(text).solve(method=method)


def test_followers_do_not_heed_the_leader():
    leader = "choose 1 F from sites\nrequire count(G) == 0\nminimize 0"
    solution = bound(game(leader, "choose at most 2 G from sites\nmaximize count(G)")).solve()
    assert solution.status == "infeasible"
    assert "followers do not heed" in str(solution.diagnostics[0])
    assert "require count(G) == 0" in str(solution.diagnostics[0])


def test_a_plan_that_leaves_no_answer_is_infeasible():
    follower = "choose 2 G from F\nmaximize count(G)"
    assert bound(game("choose F from sites\nminimize count(F)", follower)).solve().objective == 2
    solution = bound(game("choose 1 F from sites\nminimize count(F)", follower)).solve()
    assert (solution.status, solution.diagnostics[0].message) == (
        "infeasible",
        "every plan leaves a follower with no answer",
    )


@pytest.mark.slow
def test_one_follower_for_each_scenario():
    text = (
        HEADER
        + """
    leader us {
        choose 1 F from sites
        maximize expected(share(f) for f in futures)
    }
    def share(f) = sum(t.demand for t in towns if captured(t, F, against = G[f], ties = win))
    each f in futures {
        follower rival {
            choose 1 + f.shift G from sites
            minimize share(f)
        }
    }"""
    )
    assert assert_all_methods_agree(text, random_data(2, sites=4)) == "a general leader-follower game"
    assert len(bound(text).solve().followers) == 4
