"""How large each continuous column gets, whatever its bounds say. An estimate, for scaling and for tolerances.

Sizes spread through the rows from the constants and from the columns whose range is known. A column that the cost draws
outwards goes as far as its rows allow, and any other only as far as some row pushes it. Each size is a ratio of the
program's own numbers, so it follows any change of units.
"""

import numpy as np

from locant.compiler.propagation import allowed, implied_bounds, needed
from locant.compiler.terms.affine import Affine
from locant.compiler.terms.graph import Bounds
from locant.data import ragged
from locant.data.ragged import Array

VAST = 1e6
"""A number this many times all else in its row stands for `no limit`."""
_ROUNDS = 12
_NOISE = 1e-10
"""A push or a room below this share of its row is what rounding left of none."""


def reach_of(lower: Array, upper: Array) -> Array:
    return np.asarray(np.maximum(np.abs(lower), np.abs(upper)))


def switches(excess: Affine, is_binary: Array, sizes: Array, ratio: float = VAST) -> Array:
    """Which entries are big-Ms: a 0/1 column at whose 1 the row is off, with a coefficient that dwarfs the rest."""
    if not (is_easing := is_binary[excess.atom] & (excess.coef < 0)).any():
        return np.asarray(is_easing)
    terms, row = np.abs(excess.coef) * sizes[excess.atom], excess.rows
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
    reach = np.where(reach_of(least, most) > 0, reach_of(least, most), reach_of(lower, upper))
    bounded = _finite(reach)
    if (kept := _without_far_bounds(excess, lower, upper, is_open)) is not None:
        lower, upper = kept
        least, most = implied_bounds(excess, lower, upper, cost, is_open, none, none)
    # With their big-Ms gone the rows may clash, which leaves a column no range.
    is_clash = reach_of(least, most) == 0
    least, most = np.where(is_clash, lower, least), np.where(is_clash, upper, most)
    spread = _Spread(excess, cost, (lower, upper), (least, most), is_open)
    for _ in range(_ROUNDS):
        if not spread.step():
            break
    sizes = reach_of(spread.low, spread.high)
    for _ in range(_ROUNDS if (sizes[is_open] == 0).any() else 0):
        guess = np.where(is_open & (sizes == 0), _of_idle(excess, sizes, bounded), sizes)
        if (guess == sizes).all():
            break
        sizes = guess
    with np.errstate(all="ignore"):
        worth = _finite(np.abs(cost * sizes).max(initial=0.0) / np.abs(cost))
    sizes = np.where(
        is_open & (sizes == 0),
        np.where((bounded > 0) & (spread.is_drawn | (worth == 0) | (bounded < worth)), bounded, worth),
        sizes,
    )
    low, high = spread.low, spread.high
    for _ in range(_ROUNDS):
        visible = np.maximum(_least_visible(excess, low, high, least, most), spread.is_drawn * worth / VAST)
        if not (is_raised := is_open & (np.minimum(visible, reach) > 2 * sizes)).any():
            break
        sizes = np.where(is_raised, np.minimum(visible, reach), sizes)
        low, high = (np.where(is_raised, np.clip(s * sizes, least, most), end) for s, end in ((-1, low), (1, high)))
    return sizes


def _without_far_bounds(excess: Affine, lower: Array, upper: Array, is_open: Array) -> Bounds | None:
    """A bound far beyond all that the rows speak of only stands for `no limit`. None if there is none such."""
    if not (_finite(lower[is_open]).any() or _finite(upper[is_open]).any()):
        return None
    far = VAST * _spoken_of(excess, np.where(is_open, 0.0, reach_of(lower, upper)))
    is_low = is_open & (far > 0) & (_finite(lower) < -far) & (upper > -far)
    is_high = is_open & (far > 0) & (_finite(upper) > far) & (lower < far)
    return (np.where(is_low, -np.inf, lower), np.where(is_high, np.inf, upper)) if (is_low | is_high).any() else None


def _beside(excess: Affine, sizes: Array) -> Array:
    """For each entry, the value at which it would match the largest other term of its row."""
    terms = np.maximum(ragged.greatest(np.abs(excess.coef) * sizes[excess.atom], excess.ptr), np.abs(excess.const))
    return np.asarray(terms[excess.rows] / np.abs(excess.coef))


def _spoken_of(excess: Affine, sizes: Array) -> Array:
    """For the columns of no size yet, the most that their rows suggest, nearest to the known ones first."""
    for _ in range(_ROUNDS):
        found = np.zeros(len(sizes))
        np.maximum.at(found, excess.atom, _beside(excess, sizes))
        if not found[sizes == 0].any():
            break
        sizes = np.where(sizes == 0, found, sizes)
    return sizes


class _Spread:
    """Each open column stays at the value nearest to zero until it is given a range, once and for all."""

    def __init__(self, excess: Affine, cost: Array, bounds: Bounds, implied: Bounds, is_open: Array) -> None:
        self._excess, self._cost, self._is_left = excess, cost, is_open.copy()
        self._least, self._most = implied
        self.low, self.high = (np.where(is_open, np.clip(0.0, *bounds), end) for end in bounds)
        self.is_drawn = ((cost < 0) & (self._most > self.high)) | ((cost > 0) & (self._least < self.low))

    def step(self) -> bool:
        """Gives ranges to the columns of which most is known. False if there is none."""
        if not self._is_left.any():
            return False
        down, up = needed(self._excess, self.low, self.high, -_NOISE)
        if self._settle(~self.is_drawn, down, up):
            return True
        below, above = allowed(self._excess, self.low, self.high, -_NOISE)
        bottom, top = -_room(-below, -self._least), _room(above, self._most)
        is_held_below, is_held_above = _finite(below) < 0, _finite(above) > 0
        # What a cost draws one way goes the other way only if it is pushed.
        drawn = (
            np.where(self._cost > 0, np.minimum(bottom, down), down),
            np.where(self._cost < 0, np.maximum(top, up), up),
        )
        # Those with a row of their own to stop them come first, since they may stop the others.
        may_stop_others = ~self.is_drawn & (is_held_below | is_held_above) & (self._is_left & self.is_drawn).any()
        return (
            self._settle(np.where(self._cost > 0, is_held_below, is_held_above), *drawn)
            or self._settle(may_stop_others, bottom, top)
            or self._settle(self.is_drawn, *drawn)
        )

    def _settle(self, which: Array, down: Array, up: Array) -> bool:
        low, high = self.low, self.high
        down, up = np.minimum(np.maximum(down, self._least), low), np.maximum(np.minimum(up, self._most), high)
        down, up = np.where(np.isfinite(down), down, low), np.where(np.isfinite(up), up, high)
        is_found = self._is_left & which & (up > down)
        low[is_found], high[is_found], self._is_left[is_found] = down[is_found], up[is_found], False
        return bool(is_found.any())


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)


def _room(near: Array, far: Array) -> Array:
    """From how far a column can go beside the others' sizes so far, and how far beside their bounds."""
    return np.where((_finite(near) > 0) & (far / VAST > near), near, far)


def _of_idle(excess: Affine, sizes: Array, bounded: Array) -> Array:
    """A column that nothing moves is sized by the others in its rows."""
    guess, beside = np.full(len(sizes), np.inf), _beside(excess, sizes)
    np.minimum.at(guess, excess.atom, np.where(beside > 0, beside, np.inf))
    return np.where(bounded > 0, np.minimum(_finite(guess), bounded), _finite(guess))


def _least_visible(excess: Affine, low: Array, high: Array, least: Array, most: Array) -> Array:
    """A column that could ease a row must not vanish beside the row's load, or the solver would overlook that."""
    load = ragged.greatest(np.maximum(excess.coef * low[excess.atom], excess.coef * high[excess.atom]), excess.ptr)
    can_ease = np.where(excess.coef < 0, most[excess.atom] > 0, least[excess.atom] < 0)
    visible = np.zeros(len(low))
    np.maximum.at(visible, excess.atom, can_ease * np.maximum(load, excess.const)[excess.rows] / np.abs(excess.coef))
    return visible / VAST
