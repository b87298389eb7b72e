"""Solves a pair of MibS's files from the definition, with nothing of Locant's."""

import itertools
import math

import highspy
import numpy as np


def read_aux(path):
    sections = {}
    for line in path.read_text().splitlines():
        if line.startswith("@"):
            section = sections[line] = []
        else:
            section.append(line.split())
    costs = {name: float(cost) for name, cost in sections["@VARSBEGIN"]}
    rows = [name for (name,) in sections["@CONSTRSBEGIN"]]
    assert sections["@NUMVARS"] == [[str(len(costs))]] and sections["@NUMCONSTRS"] == [[str(len(set(rows)))]]
    return costs, rows, path.with_name(sections["@MPS"][0][0])


def read_mps(path):
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(option, value)
    highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    assert highs.getLp().sense_ == highspy.ObjSense.kMinimize
    return highs


def least(highs):
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return math.inf
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()


def optimum(aux):
    """Tries each whole value of the leader's variables that the follower's rows mention."""
    costs, rows, mps = read_aux(aux)
    both, follower = read_mps(mps), read_mps(mps)
    lp = both.getLp()
    names, matrix = lp.col_names_, lp.a_matrix_
    assert set(costs) <= set(names) and set(rows) <= set(lp.row_names_)
    is_lower = np.isin(lp.row_names_, rows)
    mentioned = np.repeat(np.arange(len(names)), np.diff(matrix.start_))[is_lower[matrix.index_]]
    linking = [column for column in np.unique(mentioned).tolist() if names[column] not in costs]
    everything, cost = np.arange(len(names)), np.array([costs.get(name, 0.0) for name in names])
    follower.deleteRows(int((~is_lower).sum()), np.flatnonzero(~is_lower))
    follower.changeColsCost(len(names), everything, cost)
    both.addRow(-math.inf, math.inf, np.count_nonzero(cost), np.flatnonzero(cost), cost[cost != 0])
    best = math.inf
    for plan in itertools.product(*(range(round(lp.col_lower_[c]), round(lp.col_upper_[c]) + 1) for c in linking)):
        for highs in (both, follower):
            highs.changeColsBounds(len(linking), linking, plan, plan)
        both.changeRowBounds(lp.num_row_, -math.inf, math.inf)
        if least(both) < best and (value := least(follower)) < math.inf:
            both.changeRowBounds(lp.num_row_, -math.inf, value + 1e-5)
            best = min(best, least(both))
    return best
