"""How large each continuous column gets, whatever its bounds say. An estimate, for scaling and for tolerances.

Sizes spread through the rows from the constants and from the columns whose range is known. A column that the cost draws
outwards goes as far as its rows allow, and any other only as far as some row pushes it. Each size is a ratio of the
program's own numbers, so it follows any change of units.
"""

import numpy as np

from locant.compiler.propagation import allowed, implied_bounds, needed
from locant.compiler.terms.affine import Affine
from locant.data import ragged
from locant.data.ragged import Array

VAST = 1e6
"""A number this many times all else in its row stands for `no limit`."""
_ROUNDS = 12


def reach_of(lower: Array, upper: Array) -> Array:
    return np.asarray(np.maximum(np.abs(lower), np.abs(upper)))


def switches(excess: Affine, is_binary: Array, sizes: Array, ratio: float = VAST) -> Array:
    """Which entries are big-Ms: a 0/1 column at whose 1 the row is off, with a coefficient that dwarfs the rest."""
    terms, row = np.abs(excess.coef) * sizes[excess.atom], excess.rows
    is_easing = is_binary[excess.atom] & (excess.coef < 0)
    is_large = is_easing & (terms * np.sqrt(ratio) > ragged.greatest(terms * is_easing, excess.ptr)[row])
    rest = np.maximum(ragged.greatest(terms * ~is_large, excess.ptr), np.abs(excess.const))[row]
    return np.asarray(is_large & (rest > 0) & (terms > ratio * rest))


def working_sizes(excess: Affine, lower: Array, upper: Array, cost: Array, is_open: Array, is_binary: Array) -> Array:
    """For the open columns, from rows `excess <= 0`. The others are as large as their bounds."""
    is_open = (is_open & (lower < upper)) | np.isinf(upper - lower)
    excess = excess[np.flatnonzero(ragged.total(is_open[excess.atom], excess.ptr))]
    excess = excess.keeping(~switches(excess, is_binary, np.where(is_open, 0.0, reach_of(lower, upper))))
    none = np.zeros(len(cost), dtype=bool)
    least, most = implied_bounds(excess, lower, upper, cost, is_open, none, none)
    # With their big-Ms gone the rows may clash, which leaves a column no range.
    is_clash = reach_of(least, most) == 0
    least, most = np.where(is_clash, lower, least), np.where(is_clash, upper, most)
    start = np.clip(0.0, lower, upper)
    low, high = np.where(is_open, start, lower), np.where(is_open, start, upper)
    is_left = is_open.copy()

    def settle(which: Array, down: Array, up: Array) -> bool:
        down, up = np.minimum(np.maximum(down, least), low), np.maximum(np.minimum(up, most), high)
        down, up = np.where(np.isfinite(down), down, low), np.where(np.isfinite(up), up, high)
        is_found = is_left & which & (up > down)
        low[is_found], high[is_found], is_left[is_found] = down[is_found], up[is_found], False
        return bool(is_found.any())

    def room(near: Array, far: Array) -> Array:
        """Of how far a column can go beside the others' sizes so far, and beside their bounds."""
        is_near = (near > 0) & np.isfinite(near) & (far > VAST * near)
        return np.where(is_near, near, far)

    is_drawn = ((cost < 0) & (most > high)) | ((cost > 0) & (least < low))
    for _ in range(_ROUNDS):
        if not is_left.any():
            break
        down, up = needed(excess, low, high)
        if settle(~is_drawn, down, up):
            continue
        nearest = allowed(excess, low, high)
        bottom, top = np.minimum(-room(-nearest[0], -least), down), np.maximum(room(nearest[1], most), up)
        # What a cost draws one way goes the other way only if it is pushed.
        bottom, top = np.where(cost > 0, bottom, down), np.where(cost < 0, top, up)
        # Those with a row of their own to stop them come first, since they may stop the others.
        is_stopped = np.where(
            cost > 0, (nearest[0] < 0) & np.isfinite(nearest[0]), (nearest[1] > 0) & np.isfinite(nearest[1])
        )
        if settle(is_stopped, bottom, top):
            continue
        is_stopped = ~is_drawn & (reach_of(*(np.where(np.isfinite(end), end, 0.0) for end in nearest)) > 0)
        is_stopped &= (is_left & is_drawn).any()
        if not (
            settle(is_stopped, -room(-nearest[0], -least), room(nearest[1], most)) or settle(is_drawn, bottom, top)
        ):
            break
    # A column that nothing moves is sized by the others in its rows, or else by its cost.
    sizes = reach_of(low, high)
    beside = np.maximum(ragged.greatest(np.abs(excess.coef) * sizes[excess.atom], excess.ptr), np.abs(excess.const))
    guess = np.full(len(cost), np.inf)
    np.minimum.at(guess, excess.atom, np.where(beside > 0, beside, np.inf)[excess.rows] / np.abs(excess.coef))
    bounded = reach_of(*(np.where(np.isfinite(end), end, 0.0) for end in (least, most)))
    guess = np.where(bounded > 0, np.minimum(guess, bounded), guess)
    with np.errstate(all="ignore"):
        guess = np.where(np.isfinite(guess), guess, np.abs(cost * sizes).max(initial=0.0) / np.abs(cost))
    return np.where(is_open & (sizes == 0), np.where(np.isfinite(guess), guess, 0.0), sizes)
