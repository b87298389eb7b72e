"""Distances between members, and the queries that avoid a full matrix of them."""

from collections.abc import Iterator

import numpy as np

from locant.data import ragged
from locant.data.members import Members
from locant.data.network import Network
from locant.data.ragged import Array
from locant.data.sizes import check_size, fits, require_memory
from locant.data.snapping import tie
from locant.data.space import Space
from locant.data.sphere import EARTH_RADIUS_KM, angles, unit_vectors
from locant.data.table import Table
from locant.lang.diagnostics import DataError, Diagnostic
from locant.runtime.cores import on_all_cores
from locant.runtime.threads import stop_if_left_behind
from locant.runtime.thresholds import threshold

_KM_IN = {"km": 1.0, "m": 0.001, "mi": 1.609344, "nmi": 1.852, "ft": 0.0003048}
_CELLS_AT_ONCE = 1 << 20
_CELLS_WORTH_A_TREE = 6_000_000
_POINTS_IN_A_QUERY = 3_000
_BANDS_TO_A_DOUBLING = 3
_SAMPLED_NEIGHBOURS = 24
_SAMPLED_ROWS, _SAMPLED_COLUMNS, _STANDARD_ERRORS = 8_192, 128, 4
PAIRS = "pairs of a client and a site"
BYTES_A_PAIR = 17
_BYTES_TO_JOIN_BLOCKS = 24


class Metric:
    name: str
    reaches_everywhere = True

    def unit(self, space: Space) -> str | None:
        """Such as `km` or `m`, where it is known."""
        return None

    def between(self, space: Space, a: Array, b: Array) -> Array:
        """From members a to members b, broadcast. Infinite where unreachable."""
        raise NotImplementedError

    def embedding(self, space: Space, members: Array, radius: float) -> tuple[Array, float] | None:
        """Euclidean points for the members, and in proportion to `radius` one that misses no pair within it."""
        return None

    def blocks(self, space: Space, a: Array, b: Array) -> Iterator[tuple[slice, Array]]:
        """The matrix, a few columns at a time."""
        step = max(1, threshold(_CELLS_AT_ONCE, 20) // max(1, len(a)))
        for low in range(0, len(b), step):
            stop_if_left_behind()
            yield slice(low, low + step), self.between(space, a[:, None], b[None, low : low + step])

    def matrix(self, space: Space, a: Array, b: Array) -> Array:
        check_size(len(a) * len(b), 8, "distances")
        result = np.empty((len(a), len(b)))
        for columns, block in self.blocks(space, a, b):
            result[:, columns] = block
        return result

    def radii_holding(self, space: Space, a: Array, b: Array, count: int) -> Array:
        """For each a, a radius that holds roughly this many of the b, judged by a sample of them."""
        rank = min(count, len(b), _SAMPLED_NEIGHBOURS)
        b = np.random.default_rng(0).permutation(b)[: max(rank, len(b) * rank // count)]
        near_a, near_b = self.embedding(space, a, 1.0), self.embedding(space, b, 1.0)
        if near_a is not None and near_b is not None:
            from scipy.spatial import KDTree

            return self.between(space, a, b[KDTree(near_b[0]).query(near_a[0], [rank])[1][:, 0]])
        least = np.full((len(a), rank), np.inf)
        for _, block in self.blocks(space, a, b):
            least = np.partition(np.hstack([least, block]), rank - 1, axis=1)[:, :rank]
        return least[:, -1]

    def fewest_within(self, space: Space, a: Array, b: Array, radius: Array) -> int:
        """How many pairs `within` all but surely finds, judged by a sample of them."""
        if self.reaches_everywhere and np.isposinf(radius).all():
            return len(a) * len(b)
        random = np.random.default_rng(0)
        rows, columns = random.integers(len(a), size=_SAMPLED_ROWS), random.integers(len(b), size=_SAMPLED_COLUMNS)
        distance = self.between(space, a[rows, None], b[None, columns])
        near = (distance <= radius[rows, None]) & (distance < np.inf)
        error = np.sqrt(sum(shares.var() / len(shares) for shares in (near.mean(axis=0), near.mean(axis=1))))
        return int(max(0.0, near.mean() - _STANDARD_ERRORS * error) * len(a) * len(b))

    def within(
        self, space: Space, a: Array, b: Array, radius: Array, bytes_each: int = BYTES_A_PAIR
    ) -> tuple[Array, Array, Array]:
        """For each a, the positions in b that are reachable within its radius, and their distances, as ragged lists.

        `bytes_each` is the memory that the caller goes on to need for a pair.
        """
        widest, may_be_dense = float(radius.max(initial=0.0)), bool(np.isinf(radius).all())
        if not fits(len(a) * len(b) * bytes_each):
            check_size(self.fewest_within(space, a, b, radius), bytes_each, PAIRS)
            may_be_dense = False
        if len(a) * len(b) > threshold(_CELLS_WORTH_A_TREE, 0) and np.isfinite(widest):
            near_a, near_b = self.embedding(space, a, widest), self.embedding(space, b, widest)
            if near_a is not None and near_b is not None:
                return self._within_by_tree(space, a, b, radius, near_a[0], *near_b)
        limit = np.minimum(radius, np.finfo(float).max)[:, None]
        if may_be_dense or len(a) * len(b) <= threshold(_CELLS_AT_ONCE, 20):
            matrix = self.matrix(space, a, b)
            near = matrix <= limit
            if near.all():
                return np.arange(len(a) + 1) * len(b), np.tile(np.arange(len(b)), len(a)), matrix.ravel()
            return ragged.pointers(near.sum(axis=1)), np.nonzero(near)[1], matrix[near]
        found, count = [], 0
        for columns, block in self.blocks(space, a, b):
            row, column = np.nonzero(block <= limit)
            found.append((row, column + columns.start, block[row, column]))
            require_memory(count := count + len(row), _BYTES_TO_JOIN_BLOCKS, PAIRS)
        row, column, distance = map(np.concatenate, zip(*found))
        order = np.argsort(row, kind="stable")
        return ragged.grouped(row, len(a)), column[order], distance[order]

    def _within_by_tree(
        self, space: Space, a: Array, b: Array, radius: Array, points_a: Array, points_b: Array, reach: float
    ) -> tuple[Array, Array, Array]:
        from scipy.spatial import KDTree

        tree = KDTree(points_b)
        rounding = 1e-12 * np.abs(points_b).max()
        # A query has one radius, so only points with much the same one go together.
        share = np.maximum(radius / (radius.max() if reach else 1.0), 1e-6)
        bands = np.ceil(_BANDS_TO_A_DOUBLING * np.log2(share))
        step = threshold(_POINTS_IN_A_QUERY, 4)

        def neighbours(low: int) -> tuple[Array, Array, Array]:
            some = slice(low, low + step)
            keys = []
            for band in np.unique(bands[some]):
                rows = np.flatnonzero(bands[some] == band)
                far = reach * share[some][rows].max() * (1 + 1e-6) + rounding
                pairs = KDTree(points_a[some][rows]).sparse_distance_matrix(tree, far, output_type="ndarray")
                keys.append(rows[pairs["i"]] * len(b) + pairs["j"])
            row, column = np.divmod(np.sort(np.concatenate(keys)), len(b))
            distance = self.between(space, a[some][row], b[column])
            near = distance <= radius[some][row]
            return np.bincount(row[near], minlength=len(a[some])), column[near], distance[near]

        counts, columns, distances = zip(*on_all_cores(neighbours, range(0, len(a), step)))
        return ragged.pointers(np.concatenate(counts)), np.concatenate(columns), np.concatenate(distances)


class GreatCircle(Metric):
    def __init__(self, radius: float = EARTH_RADIUS_KM) -> None:
        self.radius = radius
        self.name = "great_circle" if radius == EARTH_RADIUS_KM else f"great_circle(radius = {radius:g})"

    def unit(self, space: Space) -> str | None:
        """Known if the radius is the Earth's."""
        return next((unit for unit, km in _KM_IN.items() if abs(self.radius * km / EARTH_RADIUS_KM - 1) < 0.01), None)

    @staticmethod
    def _on_sphere(space: Space, members: Array) -> Array:
        # Sines are costly, and long lists of pairs repeat their members.
        if members.size > 2 * space.data.size:
            first, number = ragged.distinct(members.ravel())
            members, number = members.ravel()[first], number.reshape(members.shape)
        else:
            number = None
        points = unit_vectors(space.degrees(members))
        return points if number is None else points[:, number]

    def between(self, space: Space, a: Array, b: Array) -> Array:
        return self.radius * angles(self._on_sphere(space, a), self._on_sphere(space, b))

    def embedding(self, space: Space, members: Array, radius: float) -> tuple[Array, float]:
        return self._on_sphere(space, members).T, radius / self.radius


class NetworkMetric(Metric):
    reaches_everywhere = False

    def __init__(self, network: Network, nodes: Members) -> None:
        self.network, self.nodes, self.name = network, nodes, nodes.name
        self._node_of: dict[Members, Array] = {nodes: np.arange(len(nodes))}

    def unit(self, space: Space) -> str | None:
        return self.network.unit

    def _nodes(self, space: Space, numbers: Array) -> Array:
        result = np.empty(numbers.shape, dtype=np.int64)
        for members, which in space.data.split(numbers):
            if members not in self._node_of:
                self._node_of[members] = tie(members, self.nodes, space.comparable(members, self.nodes))[0]
            result[which] = self._node_of[members][numbers[which] - members.first]
        return result

    def snap(self, space: Space, straight: Metric) -> list[Diagnostic]:
        """Ties every set with coordinates to the network now, and says how far its members were moved."""
        notes = []
        for members in space.data.sets.values():
            if members.declaration.kind != "points" or not (points := space.comparable(members, self.nodes)):
                continue
            self._node_of[members], is_snapped = tie(members, self.nodes, points)
            if len(rows := np.flatnonzero(is_snapped)):
                gaps = straight.between(space, members.first + rows, self.nodes.first + self._node_of[members][rows])
                far = f"{float(f'{gaps.max():.3g}'):,g} {straight.unit(space) or ''}"
                message = (
                    f"`{members.name}` has {len(rows):,} of {len(members):,} places off the network `{self.name}`, each"
                    f" snapped to its nearest node; `{members.ids[rows[gaps.argmax()]]}` is farthest, at {far.strip()}"
                )
                notes.append(Diagnostic(message, help="the way to the node is not counted", severity="note"))
        return notes

    def between(self, space: Space, a: Array, b: Array) -> Array:
        return self.network.distances(self._nodes(space, a), self._nodes(space, b))


class TableMetric(Metric):
    reaches_everywhere = False

    def __init__(self, table: Table) -> None:
        self.table, self.name = table, table.name

    def between(self, space: Space, a: Array, b: Array) -> Array:
        table = self.table

        def among(numbers: Array, axis: Members) -> Array:
            return (numbers >= axis.first) & (numbers < axis.first + len(axis))

        if not (among(a, table.rows).all() and among(b, table.columns).all()):
            forward = among(a, table.rows) & among(b, table.columns)
            stray = ~forward & ~(among(b, table.rows) & among(a, table.columns))
            a, b = np.broadcast_arrays(a, b)
            if stray.any():
                pair = " to ".join(space.data.describe(int(side[stray][0])) for side in (a, b))
                help = f"it holds distances between {table.rows.name} and {table.columns.name}"
                raise DataError(f"the table `{self.name}` cannot measure from {pair}", table.declaration.span, help)
            a, b = np.where(forward, a, b), np.where(forward, b, a)
        found = table.values(a - table.rows.first, b - table.columns.first)
        return np.where(np.isnan(found), np.inf, found)
