"""Branch-and-bound, the node with the weakest bound first (Land and Doig 1960)."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any, Generic, Protocol, TypeVar

from locant.engines.incumbent import Incumbent
from locant.runtime.thresholds import threshold

_MOST_STORED_NUMBERS = 50_000_000


class Bounded(Protocol):
    @property
    def bound(self) -> float: ...


N = TypeVar("N", bound=Bounded)


class BestFirst(Generic[N]):
    """`expand` gives nodes that hold all of a node's plans, except those that it offers or discards to the incumbent.

    It may raise, at the deadline for one. The node then waits as before, so the bound stays true.
    """

    def __init__(
        self,
        roots: Iterable[N],
        expand: Callable[[N], Iterable[N]],
        best: Incumbent[Any],
        *,
        node_size: int = 1,
        newest_first: bool = False,
    ) -> None:
        """A node stores `node_size` numbers. `newest_first` settles ties between bounds."""
        self._expand, self._best = expand, best
        self._most_waiting = threshold(_MOST_STORED_NUMBERS // max(node_size, 1), 2)
        self._tickets = itertools.count(step=-1 if newest_first else 1)
        self._heap: list[tuple[float, int, N]] = []
        self._stack: list[N] = []
        """Depth first, once the waiting nodes would fill the memory."""
        self.expanded = 0
        self._add(roots)

    def __len__(self) -> int:
        """The nodes that wait, not counting one that is being expanded."""
        return len(self._heap) + len(self._stack)

    @property
    def weakest(self) -> N | None:
        return min([node for *_, node in self._heap[:1]] + self._stack, key=lambda node: node.bound, default=None)

    def grow(self, nodes: float = math.inf, until: Callable[[], bool] = lambda: False) -> None:
        """Until the incumbent is done, or this many more nodes are expanded."""
        best, last = self._best, self.expanded + nodes
        self._prove()
        while self and self.expanded < last and not best.is_done and not until():
            node = self._stack.pop() if self._stack else heapq.heappop(self._heap)[2]
            if not best.prunes(node.bound):
                try:
                    children = list(self._expand(node))
                except BaseException:
                    self._stack.append(node)
                    raise
                self.expanded += 1
                self._add(children)
            self._prove()

    def _add(self, nodes: Iterable[N]) -> None:
        for node in nodes:
            if len(self._heap) >= self._most_waiting:
                self._stack.append(node)
            else:
                heapq.heappush(self._heap, (node.bound, next(self._tickets), node))

    def _prove(self) -> None:
        weakest = self.weakest
        self._best.prove(math.inf if weakest is None else weakest.bound)
