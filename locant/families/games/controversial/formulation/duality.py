"""One program for the whole game: each follower is replaced by its primal, its dual and strong duality.

With y_j = 1 for a standing point and the leader's choice for a candidate, a follower in the region N z <= h solves

    min  sum_j w_j y_j r_j            with  r_j >= |z - a_j|,  N z <= h
  = max  -sum_j w_j u_j a_j - m h     with  sum_j w_j u_j + m N = 0,  m >= 0,  u_j of dual norm at most y_j.

The program holds both sides, the first at most the second. Each product y_j r_j becomes a column, with McCormick's rows
with M_j, the greatest distance from a_j to a box that holds an optimal z. In l1 every coordinate is a follower.

Labbé, Leal and Puerto (2019): propositions 1 to 3, and section 5.1 for several followers. Their M_j is too small for
some norms in three or more dimensions, their (26) is meant for the standing points, and their V_j0 is +w_j y_j. The
regions are an addition. Positions are measured from the middle of the box, in units of the largest M_j.
"""

import numpy as np

from locant.compiler.encodings.power_cones import LARGEST_TERM, as_fraction
from locant.compiler.geometry.regions import ball_extent, moved, sides
from locant.compiler.program import BigM, Program
from locant.compiler.structure.exposure import Threat
from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array
from locant.data.regions import Region
from locant.families.games.controversial.formulation.layout import TabledProgram, Term
from locant.families.games.controversial.formulation.norm_forms import Distances, Slopes
from locant.families.games.controversial.formulation.threats import along, farthest_in_box, is_separable, settling_box
from locant.families.games.controversial.problem import Controversy


def why_no_duality(problem: Controversy) -> str | None:
    for threat in problem.threats:
        norm = threat.norm
        if isinstance(norm, LpNorm) and norm.corner_counts() is None and as_fraction(norm.p) is None:
            return f"cones need p to be a ratio of whole numbers up to {LARGEST_TERM:,}, and {norm.p!r} is not"
    return None


def duality_program(problem: Controversy, slack: float = 0.0) -> Program:
    """Minimises the leader's cost. The sites are the first columns.

    `slack` loosens strong duality, in units of the heaviest weight times the largest M_j, and so gives a relaxation.
    """
    if reason := why_no_duality(problem):
        raise ValueError(reason)
    layout = TabledProgram(problem)
    for number, threat in enumerate(problem.threats, 1):
        name = "threat" if len(problem.threats) == 1 else f"threat{number}"
        if is_separable(threat):
            for axis in range(threat.norm.dimension):
                _add_follower(layout, f"{name}_x{axis + 1}", along(threat, axis), slack)
        else:
            _add_follower(layout, name, threat, slack)
    return layout.program


def _add_follower(layout: TabledProgram, name: str, threat: Threat, slack: float) -> None:
    norm, is_standing = threat.norm, threat.standing_weight > 0
    sites = np.flatnonzero((threat.weight > 0) & (layout.program.upper[layout.sites] > 0))
    points = np.hstack([threat.candidates[:, sites], threat.standing[:, is_standing]]).astype(np.float64)
    weight = np.concatenate([threat.weight[sites], threat.standing_weight[is_standing]])
    if not len(weight):
        return
    origin, low, high = settling_box(norm, points, threat.region)
    longest = farthest_in_box(norm, points - origin[:, None], low - origin, high - origin)
    if (unit := float(longest.max())) == 0:
        return
    scale, worth = unit * ball_extent(norm), threat.importance * unit * weight.max()
    points, weight, longest = (points.T - origin) / scale, weight / weight.max(), longest / unit

    position = layout.columns(f"{name}_position", origin.shape, (low - origin) / scale, (high - origin) / scale)
    distance = layout.columns(f"{name}_distance", weight.shape, 0.0, longest)
    present = np.append(sites, layout.columns(f"{name}_standing", (int(is_standing.sum()),), 1.0, 1.0))
    table, matrix = _write_norm(Distances(layout, name, points, position, distance, present), norm)

    normals, limits = _binding_sides(threat.region, origin, low, high, scale)
    layout.rows(f"{name}_region", [(position, normals)], upper=limits)
    side_price = layout.columns(f"{name}_side_price", limits.shape, 0.0, np.inf)
    pull = (weight[:, None, None] * matrix).reshape(-1, len(position)).T
    layout.rows(f"{name}_balance", [(table.ravel(), pull), (side_price, normals.T)], 0.0, 0.0)

    counted = np.append(_products(layout, name, sites, distance[: len(sites)]), distance[len(sites) :])
    minus_dual = weight[:, None] * (points @ matrix.T)
    terms: list[Term] = [(counted, weight), (table.ravel(), minus_dual.ravel()), (side_price, limits)]
    layout.rows(f"{name}_strong_duality", terms, upper=slack)
    layout.program.cost[counted] -= worth * weight
    if len(sites):
        origin_of_m = f"a site's greatest distance to a box that holds the follower's optimum, in units of {unit:.6g}"
        for rows in ("if_open", "unless_closed"):
            layout.program.big_ms.append(BigM(f"{name}_{rows}", float(longest[: len(sites)].max()), origin_of_m))


def _write_norm(distances: Distances, norm: Norm) -> Slopes:
    """In coordinates where the unit ball reaches 1 along each axis."""
    if norm.dimension == 1:
        return distances.on_a_line()
    if (counts := norm.corner_counts()) is None:
        assert isinstance(norm, LpNorm)
        p = as_fraction(norm.p)
        assert p is not None
        return distances.by_cones(p) if p > 1 else _write_norm(distances, LpNorm(1, norm.dimension))
    if counts[0] < counts[1]:
        return distances.by_corners(norm.corners / ball_extent(norm))
    return distances.by_facets(norm.polar_corners * ball_extent(norm))


def _binding_sides(region: Region | None, origin: Array, low: Array, high: Array, scale: Array) -> tuple[Array, Array]:
    """The region within the box, in the program's coordinates. A side far outside would only spoil the scaling."""
    if region is None:
        return np.zeros((0, len(origin))), np.zeros(0)
    near = moved(Region(low, high, region.normals, region.limits), origin)
    cuts_box = np.maximum(near.normals * near.low, near.normals * near.high).sum(axis=1) > near.limits
    normals, limits = sides(Region(near.low, near.high, near.normals[cuts_box], near.limits[cuts_box]))
    length = np.linalg.norm(normals * scale, axis=1)
    # The origin is in the region, so a negative limit is rounding.
    return normals * scale / length[:, None], np.maximum(limits, 0.0) / length


def _products(layout: TabledProgram, name: str, sites: Array, distance: Array) -> Array:
    """Columns for y_j r_j (McCormick, 1976)."""
    big_m = layout.program.upper[distance]
    product = layout.columns(f"{name}_open_distance", sites.shape, 0.0, big_m)
    own, less_distance = (product[:, None], 1.0), (distance[:, None], -1.0)
    less_m = (sites[:, None], -big_m[:, None])
    layout.rows(f"{name}_at_most_distance", [own, less_distance], upper=0.0)
    layout.rows(f"{name}_if_open", [own, less_m], upper=0.0)
    layout.rows(f"{name}_unless_closed", [own, less_distance, less_m], lower=-big_m)
    return product
