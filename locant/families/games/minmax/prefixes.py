"""Variables that say "no site of this prefix of a client's list is open".

For a prefix S, made of a shorter one P and the further sites D, the product u_S of (1 - x_j) over S obeys

    floor:     u_S >= u_P - sum of x_j over D,   u_S >= 0
    ceiling:   u_S <= u_P,   u_S <= 1 - x_j for j in D.

Together they fix u at whole x, and a program needs only the side that its objective presses on. These are the running
sums of the assignment variables of Pessoa, Poss and Roboredo (2013): the relaxation is the same, but clients whose
prefixes hold the same sites share one variable.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from locant.compiler.builder import ONE, Entries, ProgramBuilder
from locant.data import ragged
from locant.data.ragged import Array


@dataclass(frozen=True)
class PrefixLists:
    """Lists of sites. Prefix 0 is empty, and prefix k + 1 runs from the start of a list through flat entry k."""

    ptr: Array
    site: Array
    complemented: bool = False
    """Whether a site counts as open when it is not chosen, as one that an attack spares."""

    @cached_property
    def owner(self) -> Array:
        return ragged.owners(self.ptr)

    @property
    def prefixes(self) -> int:
        return len(self.site) + 1

    def open_count(self, chosen: Array) -> Array:
        """For each entry, how many sites are open up to and including it."""
        opened = 1.0 - chosen if self.complemented else chosen
        sums = np.zeros(self.prefixes)
        np.cumsum(opened[self.site], out=sums[1:])
        return sums[1:] - sums[self.ptr[self.owner]]

    def none_open(self, chosen: Array) -> Array:
        """Each prefix's variable; at a fractional choice, the least that its floor allows."""
        return np.concatenate([[1.0], np.maximum(1.0 - self.open_count(chosen), 0.0)])

    def followed_by(self, others: "PrefixLists") -> "PrefixLists":
        ptr = np.concatenate([self.ptr, others.ptr[1:] + len(self.site)])
        return PrefixLists(ptr, np.concatenate([self.site, others.site]), self.complemented)

    def renumbered(self, prefix: Array) -> Array:
        """What the prefixes of other lists are called once they follow these."""
        return np.where(prefix > 0, prefix + len(self.site), 0)


@dataclass(frozen=True)
class PrefixColumns:
    column: Array
    """For each prefix; `ONE` for the empty one, and for those that were not asked for."""
    lists: PrefixLists

    def fill(self, point: Array, chosen: Array) -> None:
        has_column = self.column != ONE
        point[self.column[has_column]] = self.lists.none_open(chosen)[has_column]


def prefix_columns(
    builder: ProgramBuilder,
    name: str,
    lists: PrefixLists,
    sites: Array,
    wanted: Array,
    floor: bool = True,
    ceiling: bool = True,
) -> PrefixColumns:
    """Adds a variable for each distinct set among the `wanted` prefixes, tied to the columns `sites`."""
    prefix = np.unique(wanted[wanted > 0])
    owner = lists.owner[prefix - 1]
    shorter = np.where(np.diff(owner, prepend=-1) == 0, np.roll(prefix, 1), 0)
    first, number = equal_sets(lists, prefix, len(sites))
    cols = builder.columns(name, len(first))
    column = np.full(lists.prefixes, ONE)
    column[prefix] = cols[number]

    start = np.maximum(shorter, lists.ptr[owner])[first]
    ptr, at = ragged.spans(start, prefix[first] - start)
    row, of, further, parent = np.arange(len(cols)), ragged.owners(ptr), sites[lists.site[at]], column[shorter[first]]
    sign, shift = (-1.0, 1.0) if lists.complemented else (1.0, 0.0)
    if floor:
        opened: list[Entries] = [(of, further, sign), (of, ONE, shift)]
        builder.rows(f"{name}_floor", len(cols), [(row, cols, 1.0), (row, parent, -1.0), *opened], lower=0.0)
    if ceiling:
        each, nested = np.arange(len(at)), np.flatnonzero(parent != ONE)
        builder.rows(f"{name}_ceiling", len(at), [(each, cols[of], 1.0), (each, further, sign)], upper=1.0 - shift)
        each = np.arange(len(nested))
        builder.rows(f"{name}_nested", len(each), [(each, cols[nested], 1.0), (each, parent[nested], -1.0)], upper=0.0)
    return PrefixColumns(column, lists)


def equal_sets(lists: PrefixLists, prefix: Array, sites: int) -> tuple[Array, Array]:
    """A representative of each distinct set, and each prefix's set number. Sets are told apart by 128 random bits."""
    marks = np.random.default_rng(0).integers(0, 2**64, (sites, 2), dtype=np.uint64)
    running = np.zeros((lists.prefixes, 2), dtype=np.uint64)
    np.bitwise_xor.accumulate(marks[lists.site], axis=0, out=running[1:])
    keys = running[prefix] ^ running[lists.ptr[lists.owner[prefix - 1]]]
    _, first, number = np.unique(keys.view("V16").ravel(), return_index=True, return_inverse=True)
    # In the order of the lists, which keeps a client's rows together for the solver.
    order = np.argsort(first)
    return first[order], np.argsort(order)[number]
