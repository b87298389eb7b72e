"""Newton's method on ever less smoothed Weber problems, with the region as an ever stiffer quadratic penalty."""

import math
from typing import NamedTuple

import numpy as np

from locant.data.ragged import Array
from locant.families.weber.frame import WeberFrame
from locant.families.weber.smoothing import Smoothing, hyperbolic
from locant.runtime.limits import Limits

_MOST_STEPS = 60
_MOST_TRIALS = 50
_NARROWEST = 1e-14


class _Point(NamedTuple):
    z: Array
    differences: Array
    overshoot: Array
    value: float
    gradient: Array
    hessian: Array


class NewtonDescent:
    """Differences from the points and sides are carried along, not recomputed from z.

    A difference next to a kink then keeps all its digits, so the gradient, which is the dual solution, can vanish
    to rounding however narrow the kink.
    """

    def __init__(self, frame: WeberFrame, smoothing: Smoothing, z: Array) -> None:
        self._frame, self._smoothing = frame, smoothing
        self.z, self.bound = z, -math.inf
        self._differences, self._overshoot = z[:, None] - frame.points, frame.normals @ z - frame.limits

    def settle(self, width: float, limits: Limits) -> int:
        """Descends until the gradient is as small as the width. Returns the number of steps."""
        here = self._point(self.z, self._differences, self._overshoot, width)
        steps = 0
        while steps < _MOST_STEPS and not limits.expired():
            if np.abs(here.gradient) @ self._frame.extent <= max(width, self._frame.precision / 20):
                break
            there = self._search(here, self._direction(here), width)
            if there is here:
                break
            here, steps = there, steps + 1
        self.z, self._differences, self._overshoot = here.z, here.differences, here.overshoot
        return steps

    def _point(self, z: Array, differences: Array, overshoot: Array, width: float) -> _Point:
        frame = self._frame
        smoothed = self._smoothing(differences, frame.weight, width)
        stiffness = 1 / (width * frame.extent.min() ** 2)
        price, crossed = stiffness * np.maximum(overshoot, 0.0), frame.normals[overshoot > 0]
        gradient, penalty = smoothed.gradient + price @ frame.normals, float(price @ overshoot)
        bound = frame.bound(z, smoothed.height + penalty, gradient) / smoothed.excess
        self.bound = max(self.bound, bound)
        hessian = smoothed.hessian + stiffness * crossed.T @ crossed
        return _Point(z, differences, overshoot, smoothed.value + penalty / 2, gradient, hessian)

    def _direction(self, here: _Point) -> Array:
        extent = self._frame.extent
        # Along a flat direction, as between collinear points, the damping keeps the step to the box's size.
        damping = np.abs(here.gradient) @ extent / (4 * extent * extent)
        hessian = here.hessian + np.diag(damping + np.maximum(-here.hessian.diagonal(), 0.0))
        unit = 1 / np.sqrt(np.maximum(hessian.diagonal(), damping))
        curvature, axes = np.linalg.eigh(hessian * unit * unit[:, None])
        return -unit * (axes @ ((unit * here.gradient) @ axes / np.maximum(np.abs(curvature), 1e-15)))

    def _search(self, here: _Point, step: Array, width: float) -> _Point:
        """Bisects on the slope, which stays exact after differences of values have drowned in rounding."""
        first_slope = float(here.gradient @ step)
        best, low, high, share = here, 0.0, 1.0, 1.0
        for _ in range(_MOST_TRIALS):
            move = share * step
            overshoot = here.overshoot + self._frame.normals @ move
            there = self._point(here.z + move, here.differences + move[:, None], overshoot, width)
            slope = float(there.gradient @ step)
            if slope <= 0:
                best, low = there, share
                if share == 1 or slope >= first_slope / 2:
                    break
            elif slope <= -first_slope / 2 and there.value <= here.value * (1 + 1e-15):
                return there
            else:
                high = share
            share = (low + high) / 2 if low or high > 0.3 else high / 4
        return best


def solve_smooth(frame: WeberFrame, p: float, start: Array | None, limits: Limits) -> tuple[Array, float]:
    """The best position found under an lp norm, and a bound."""
    best, value = np.zeros(len(frame.points)), 1.0
    descent = NewtonDescent(frame, hyperbolic(p), best if start is None else start)
    width = 0.03
    while True:
        steps = descent.settle(width, limits)
        z = frame.inside(descent.z)
        if (there := frame.value(z)) <= value:
            best, value = z, there
        if value - descent.bound <= frame.precision * value or width <= _NARROWEST or limits.expired():
            return best, descent.bound
        width = max(_NARROWEST, width / (300 if steps <= 1 else 20))
