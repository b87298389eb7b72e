"""The placed facilities of a program, taken together: the box that holds them, their symmetry, and their coverage.

Where only coverage matters, a set of demands has coordinates just if all its small subsets do (Helly 1923). So the
coordinates can leave the program, for rows that forbid each set that has none (Blanco and Gázquez 2021).
"""

from dataclasses import dataclass, replace

import numpy as np

from locant.compiler.encodings.encoder import Block, Encoder, Lazy
from locant.compiler.encodings.norms import along, encode_distance, encode_within
from locant.compiler.geometry.demands import STRETCH, Demands
from locant.compiler.geometry.regions import region_advice
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import TermGraph
from locant.compiler.terms.placed import Distance, Positions, Spanning, Within
from locant.data import ragged
from locant.data.norms import LpNorm, Norm
from locant.data.ragged import Array
from locant.data.regions import Region
from locant.evaluator.values import locate
from locant.lang.diagnostics import Diagnostic, NotSupported

_HALF_STRETCH = (1 + STRETCH) / 2


@dataclass
class Coverage:
    """Finds coordinates for a choice of `Within` atoms."""

    atoms: Array
    demands: Demands
    positions: Array
    """The coordinates' atoms, a row for each facility."""

    def __post_init__(self) -> None:
        from locant.compiler.templates.helly import Locator

        self.geometry = Locator(self.demands)

    def rows(self, ptr: Array, demand: Array, limit: Array) -> Affine:
        return Affine.of_atoms(self.atoms[demand]).summed(ptr) - limit

    def locate(self, values: Array) -> Affine | None:
        """Writes the coordinates among the values, or returns a row that says why there are none."""
        found = self.geometry.locate((values[self.atoms] > 0.5) | self.demands.is_forced)
        if found.is_feasible:
            values[self.positions] = found.positions
            return None
        return self.rows(np.array([0, len(found.conflict)]), found.conflict, np.array([len(found.conflict) - 1.0]))


class Placing:
    def __init__(self, graph: TermGraph, cost: Affine) -> None:
        """Gives the coordinates finite bounds, which are checked once it is known which way the model pulls."""
        self.graph = graph
        self.terms = [term for term in graph.terms if isinstance(term, Positions)]
        self.pairs = [term for term in graph.terms if isinstance(term, Spanning)]
        self.dimension = len(self.terms[0].axes[1].labels)
        self.atoms = np.concatenate([term.atoms for term in self.terms]).reshape(-1, self.dimension)
        self.members = np.concatenate([term.slot.axes[0] for term in self.terms if term.slot])
        self.is_read = self._absorb_limits(cost)
        self.limits = graph.lower[self.atoms], graph.upper[self.atoms]
        self._confine()

    def _absorb_limits(self, cost: Affine) -> bool:
        """Plain limits become bounds. Says whether anything else reads a coordinate."""
        graph = self.graph
        is_position, is_within = np.zeros(graph.size, dtype=bool), np.zeros(graph.size, dtype=bool)
        is_position[self.atoms] = True
        for term in self.pairs:
            is_within[term.atoms] = isinstance(term, Within)
        others = [term.inputs() for term in graph.terms if not isinstance(term, Spanning)]
        is_read = any(is_position[atoms].any() for atoms in (cost.atom, *others))
        # A facility that is not used may as well keep to the limits too.
        harmless = lit.always(graph.size)
        for own in self.terms:
            harmless[own.atoms] = lit.TRUE if own.used is None else np.repeat(own.used, self.dimension)
        for condition in graph.conditions:
            excess = condition.excess
            is_limit = excess.sizes == 1
            if condition.guard is not None:
                guard, atom = condition.guard[is_limit], excess.atom[excess.ptr[:-1][is_limit]]
                is_limit[is_limit] = (guard == lit.TRUE) | (guard == harmless[atom])
            is_read |= bool(is_position[excess.atom[~is_limit[excess.rows]]].any())
            limits = excess[np.flatnonzero(is_limit)]
            for side in (1.0, -1.0)[: 1 + condition.is_equality]:
                atom, coef, limit = limits.atom, side * limits.coef, -limits.const / limits.coef
                above, below = is_position[atom] & (coef > 0), is_position[atom] & (coef < 0)
                np.minimum.at(graph.upper, atom[above], np.maximum(limit[above], graph.lower[atom[above]]))
                np.maximum.at(graph.lower, atom[below], np.minimum(limit[below], graph.upper[atom[below]]))
                graph.lower[atom[is_within[atom] & (coef < 0) & (limit == 1)]] = 1.0
        return is_read

    def _confine(self) -> None:
        """Moving every coordinate into the points' box shortens every lp distance. Other norms need more room."""
        graph, (low, high) = self.graph, self.limits
        given = [-t.offset.const.reshape(t.size, -1)[t.offset.sizes[:: self.dimension] == 1] for t in self.pairs]
        points = np.ma.masked_invalid(np.vstack([*given, low, high]))
        least, most = points.min(axis=0).filled(0.0), points.max(axis=0).filled(0.0)
        self._box = least, most
        has_limits = bool(np.isfinite(low).any() or np.isfinite(high).any())

        def fit_the_box(norms: set[Norm]) -> bool:
            # In the plane, any one norm has a map onto the box that lengthens nothing (Karlovitz 1972).
            is_planar = len(norms) == 1 and self.dimension <= 2 and not has_limits
            return is_planar or all(isinstance(norm, LpNorm) for norm in norms)

        if not fit_the_box(norms := {term.norm for term in self.pairs}):
            # Farther than this from the box, a facility is farther from each point than anywhere inside it.
            units = np.eye(self.dimension) * (most - least)
            room = max(float(norm.length(units).sum()) * norm.stretch for norm in norms)
            least, most = least - room, most + room
        # Linked facilities must all move by one map.
        ends = [end[np.isin(t.other, self.members)] for t in self.pairs for end in (t.placed, t.other)]
        linked = np.concatenate([self.members[:0], *ends])
        self.is_box_safe = fit_the_box({term.norm for term in self.pairs if np.isin(term.placed, linked).any()})
        graph.lower[self.atoms], graph.upper[self.atoms] = np.maximum(low, least), np.minimum(high, most)

    def encode(self, encoder: Encoder) -> Coverage | None:
        """After all other terms. Returns how to find coordinates, where they follow from coverage alone."""
        graph = self.graph
        self._check_box(encoder)
        is_pure = not self.is_read and not any(
            len(encoder.sides(term)[0]) or (isinstance(term, Distance) and len(encoder.sides(term)[1]))
            for term in self.pairs
        )
        coverage = self._coverage(encoder) if is_pure else None
        if coverage is not None and encoder.is_lazy:
            encoder.blocks.append(Block("apart", coverage.rows(*coverage.geometry.starting_rows()).merged(), False))
            encoder.lazy.append(Lazy(lambda v: coverage.rows(*coverage.geometry.separate(v[coverage.atoms])), None))
            self._order(encoder, self._signatures(coverage))
            return coverage
        known = len(graph.terms)
        for term in self.pairs:
            graph.span = term.span
            if isinstance(term, Within):
                encode_within(encoder, term, STRETCH if is_pure else _HALF_STRETCH)
        distances = [term for term in (*self.pairs, *graph.terms[known:]) if isinstance(term, Distance)]
        known = len(graph.terms)
        for term in distances:
            graph.span = term.span
            encode_distance(encoder, term)
        encoder.terms(graph.terms[known:])
        for own in self.terms:
            if own.slot and (region := own.slot.region) and len(region.limits):
                excess = along(region.normals, Affine.of_atoms(own.atoms)) - np.tile(region.limits, own.slot.most)
                encoder.rows(f"{own.name}_region", excess)
        self._order(encoder, Affine.of_atoms(self.atoms[:, 0]))
        return coverage

    def _check_box(self, encoder: Encoder) -> None:
        is_free = ~(np.isfinite(self.limits[0]) & np.isfinite(self.limits[1])).all(axis=1)
        if not is_free.any():
            return
        name = next(t.name for t in self.terms if t.first <= self.atoms[is_free][0, 0] < t.first + t.size)
        for term in self.pairs:
            if len(encoder.sides(term)[isinstance(term, Distance)]):
                self.graph.span = term.span
                self._refuse(f"this rewards distance, so nothing keeps `{name}` from going to infinity")
        self.graph.span = self.terms[0].span
        if self.is_read:
            self._refuse(f"the model reads the coordinates of `{name}`, which have no limits")
        if not self.is_box_safe:
            self._refuse(f"links under these norms give no limit on where `{name}` may stand")

    def _refuse(self, why: str) -> None:
        help = region_advice(*self._box)
        raise NotSupported([Diagnostic(f"not supported: {why}", self.graph.span, help)])

    def _coverage(self, encoder: Encoder) -> Coverage:
        norms = tuple(dict.fromkeys(term.norm for term in self.pairs))
        whole, dimension = np.zeros(0, dtype=np.int64), self.dimension
        parts: list[tuple[Array, ...]] = [(whole, whole, whole, np.zeros((0, dimension)), np.zeros(0), whole)]
        for term in self.pairs:
            if isinstance(term, Within):
                at = encoder.sides(term)[1]
                ends = (locate(self.members, end[at]) for end in (term.placed, term.other))
                centers = -term.offsets(at).const.reshape(len(at), dimension)
                parts.append(
                    (term.first + at, *ends, centers, term.radius[at], np.full(len(at), norms.index(term.norm)))
                )
        atoms, first, second, centers, radius, norm = map(np.concatenate, zip(*parts))
        shapes = [term.slot.region for term in self.terms if term.slot for _ in range(term.slot.most)]
        regions = tuple(
            replace(shape or Region.box(low, high), low=low, high=high) if np.isfinite([low, high]).any() else None
            for shape, low, high in zip(shapes, *self.limits)
        )
        demands = Demands(regions, norms, first, second, centers.T, radius, norm, self.graph.lower[atoms] > 0)
        return Coverage(atoms, demands, self.atoms)

    def _signatures(self, coverage: Coverage) -> Affine:
        """For each facility, minus a weighted count of the points that it covers."""
        demands = coverage.demands
        at = np.flatnonzero(demands.second < 0)
        at = at[np.argsort(demands.first[at], kind="stable")]
        weight = np.unique(demands.centers[0, at], return_inverse=True)[1] + 1.0
        return (Affine.of_atoms(coverage.atoms[at]) * -weight).summed(
            ragged.grouped(demands.first[at], len(self.atoms))
        )

    def _order(self, encoder: Encoder, keys: Affine) -> None:
        """Any plan can be renumbered to meet these rows, so they ask nothing of the atoms' meanings."""
        for term in self.terms:
            if term.are_exchangeable and term.slot:
                own = locate(self.members, term.slot.axes[0])
                encoder.blocks.append(Block(f"{term.name}_order", (keys[own[:-1]] - keys[own[1:]]).merged(), False))
