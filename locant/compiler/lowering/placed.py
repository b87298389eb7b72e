"""Pairs with an open placed facility: their distances, and whether they are within a radius."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from locant.compiler.lowering.core import Lowering, presence
from locant.compiler.terms import literals as lit
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.placed import Distance, Within
from locant.data import ragged
from locant.data.metrics import Metric
from locant.data.norms import Norm
from locant.data.ragged import Array
from locant.data.sizes import check_size
from locant.evaluator.values import Bag, numbers_of

_BYTES_A_PAIR = 200


class Pairs(NamedTuple):
    """Sorted by row. Both ends keep their roles."""

    row: Array
    client: Array
    member: Array
    present: Array


def open_pairs(lower: Lowering, clients: Array, bag: Bag) -> Pairs:
    separate, origin = lower.instance.roles.separated(bag)
    separate = Bag(separate.ptr, separate.items, separate.group, presence(bag)[origin])
    is_open = lower.are_open(clients)
    parts = []
    for rows, lists in (
        (np.flatnonzero(is_open), separate),
        (np.flatnonzero(~is_open), separate.keeping(lower.are_open(separate.items))),
    ):
        check_size(lists.sizes[rows].sum(), _BYTES_A_PAIR, "pairs with a placed facility")
        ptr, at = lists[rows].positions()
        parts.append((rows[ragged.owners(ptr)], lists.items[at], lists.present[at]))
    row, member, present = map(np.concatenate, zip(*parts))
    order = np.argsort(row, kind="stable")
    return Pairs(row[order], clients[row[order]], member[order], present[order])


def as_norm(lower: Lowering, metric: Metric | None) -> Norm:
    metric = metric or lower.instance.metric
    if not isinstance(metric, Norm):
        help = "give the points plane coordinates `x` and `y`, or `choose` among candidate points"
        raise lower.graph.refusal(f"a placed facility under `{metric.name}`", help)
    return metric


def coordinates(lower: Lowering, numbers: Array) -> Affine:
    """A row for each member and dimension."""
    dimension, is_open = lower.instance.space.dimension, lower.are_open(numbers)
    const = np.zeros((len(numbers), dimension))
    const[~is_open] = lower.geometry.space.coordinates(numbers[~is_open]).T
    first = np.zeros(len(numbers), dtype=np.int64)
    for slot, term in lower.positions.items():
        own = np.isin(numbers, slot.axes[0])
        first[own] = term.first + (numbers[own] - slot.axes[0][:1]) * dimension
    atoms = (first[is_open, None] + np.arange(dimension)).ravel()
    return Affine(ragged.pointers(np.repeat(is_open, dimension)), atoms, np.ones(len(atoms)), const.ravel())


def _by_norm(
    lower: Lowering, pairs: Pairs, radius: Array, among: Array
) -> Iterator[tuple[Array, Array, Array, Norm, Array, Array, Affine]]:
    """For each norm: its pairs, the first of each that are alike, which of those each is, and a term's fields."""
    metrics, choice = lower.instance.roles.own_metrics(np.append(pairs.client, pairs.member))
    ours, theirs = np.split(choice, 2)
    choice = np.where(theirs > 0, theirs, ours)
    a, b = numbers_of(pairs.client), numbers_of(pairs.member)
    is_second = lower.are_open(b) & (~lower.are_open(a) | (b > a))
    placed, other = np.where(is_second, b, a), np.where(is_second, a, b)
    for kind in np.unique(choice[among]).tolist():
        at = np.flatnonzero(among & (choice == kind))
        keys = np.column_stack([placed[at], other[at], radius[at]])
        _, first, number = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        ends = placed[at[first]], other[at[first]]
        offset = coordinates(lower, ends[0]) - coordinates(lower, ends[1])
        yield at, at[first], number.ravel(), as_norm(lower, metrics[kind]), *ends, offset


def distances(lower: Lowering, pairs: Pairs) -> Affine:
    apart = numbers_of(pairs.client) != numbers_of(pairs.member)
    result = Affine.constant(np.zeros(len(apart)))
    for at, first, number, *fields in _by_norm(lower, pairs, np.zeros(len(apart)), apart):
        term = lower.graph.add(Distance(*fields), "distance", len(first), is_whole=False)  # type: ignore[arg-type]
        result += Affine.of_atoms(term.first + number).placed(at, len(apart))
    return result


def are_within(lower: Lowering, pairs: Pairs, radius: Array) -> Array:
    literals = lit.known(radius >= 0)
    is_open = (radius >= 0) & (radius < np.inf) & (numbers_of(pairs.client) != numbers_of(pairs.member))
    for at, first, number, norm, placed, other, offset in _by_norm(lower, pairs, radius, is_open):
        term = lower.graph.add(Within(norm, placed, other, offset, radius[first]), "within", len(first))
        literals[at] = lit.of_atoms(term.first + number)
    return literals
