"""Norms with their kinks rounded off over a given width, so that Newton's method applies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from locant.data.ragged import Array


class Smoothed(NamedTuple):
    """Of a weighted sum of smoothed lengths."""

    value: float
    gradient: Array
    hessian: Array
    height: float
    """With the gradient as its slope, an affine function that is nowhere above `excess` times the true sum."""
    excess: float = 1.0


Smoothing = Callable[[Array, Array, float], Smoothed]
"""From the differences (a row for each dimension), the weights and the width."""


def hyperbolic(p: float) -> Smoothing:
    """For lp: each |x| becomes sqrt(x^2 + width^2) (Eyster, White and Wierwille, 1973)."""

    def smoothed(differences: Array, weight: Array, width: float) -> Smoothed:
        power = min(p, max(4.0, 1 / width))  # a large p is a kink too, and is approached by degrees
        squares = differences * differences + width * width
        if power == 2:
            length = np.sqrt(squares.sum(axis=0))
            slope = differences / length
            diagonal = np.full(len(differences), (weight / length).sum())
        else:
            size = np.sqrt(squares)
            largest = size.max(axis=0)
            share = np.exp(np.maximum(power * np.log(size / largest), -200.0))
            total = share.sum(axis=0)
            length = largest * total ** (1 / power)
            steepness = share * (length / total) / squares
            slope = steepness * differences
            diagonal = (steepness * ((power - 1) * differences * differences + width * width) / squares) @ weight
        hessian = np.diag(diagonal) - (power - 1) * (slope * (weight / length)) @ slope.T
        height = float(((slope * differences) @ weight).sum())
        excess = len(differences) ** (1 / power - 1 / p)
        return Smoothed(float(length @ weight), slope @ weight, hessian, height, excess)

    return smoothed


def soft_maximum(facets: Array) -> Smoothing:
    """For a block norm: the largest of `facets @ x` becomes a log-sum-exp (Nesterov, 2005)."""

    def smoothed(differences: Array, weight: Array, width: float) -> Smoothed:
        share = (facets / width) @ differences
        largest = share.max(axis=0)
        share -= largest
        np.exp(np.maximum(share, -50.0, out=share), out=share)
        total = share.sum(axis=0)
        slope = facets.T @ share / total
        hessian = (facets.T * (share @ (weight / total))) @ facets - (slope * weight) @ slope.T
        value = width * float((largest + np.log(total)) @ weight)
        return Smoothed(value, slope @ weight, hessian / width, float(((slope * differences) @ weight).sum()))

    return smoothed
