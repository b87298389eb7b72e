"""The four ways to write r_j >= |z - a_j| and its dual, "u_j has dual norm at most y_j".

    on a line       r >= +-(z - a)                             u = 2 alpha - y,  0 <= alpha <= y
    by corners b    z - a = sum mu_b b,  r = sum mu_b          b u <= y for each b
    by facets g     r >= g (z - a) for each g                  u = sum gamma_g g,  sum gamma_g <= y
    by cones        r >= the lp length of z - a                y >= the lq length of u,  1/p + 1/q = 1

The facets are the corners of the polar ball. Labbé, Leal and Puerto (2019), sections 3.1.3, 3.1, 3.2 and 5.2.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from locant.data.ragged import Array
from locant.families.games.controversial.formulation.layout import TabledProgram, Term

Slopes = tuple[Array, Array]
"""A table of columns and a matrix: u_j is `x[table[j]] @ matrix`."""


@dataclass(frozen=True)
class Distances:
    """A follower's points (one a line), and the columns z, r and y."""

    layout: TabledProgram
    name: str
    points: Array
    position: Array
    distance: Array
    present: Array

    def on_a_line(self) -> Slopes:
        self._above(np.array([[1.0], [-1.0]]))
        right = self.layout.columns(f"{self.name}_price", self.present.shape, 0.0, 1.0)
        self.layout.rows(f"{self.name}_dual", [(right[:, None], 1.0), (self.present[:, None], -1.0)], upper=0.0)
        return np.column_stack([right, self.present]), np.array([[2.0], [-1.0]])

    def by_corners(self, corners: Array) -> Slopes:
        layout, name = self.layout, self.name
        longest = layout.program.upper[self.distance, None]
        step = layout.columns(f"{name}_step", (len(self.points), len(corners)), 0.0, longest)
        layout.rows(f"{name}_length", [(self.distance[:, None], 1.0), (step, -1.0)], 0.0, 0.0)
        terms: list[Term] = [(self.position[:, None], 1.0), (step[:, None, :], -corners.T)]
        layout.rows(f"{name}_path", terms, self.points, self.points)
        slope = layout.columns(f"{name}_slope", self.points.shape, -np.inf, np.inf)
        layout.rows(f"{name}_dual", [(slope[:, None, :], corners), (self.present[:, None, None], -1.0)], upper=0.0)
        return slope, np.eye(len(self.position))

    def by_facets(self, facets: Array) -> Slopes:
        self._above(facets)
        price = self.layout.columns(f"{self.name}_price", (len(self.points), len(facets)), 0.0, 1.0)
        self.layout.rows(f"{self.name}_dual", [(price, 1.0), (self.present[:, None], -1.0)], upper=0.0)
        return price, facets

    def by_cones(self, p: Fraction) -> Slopes:
        layout, name, program = self.layout, self.name, self.layout.program
        low, high = program.lower[self.position] - self.points, program.upper[self.position] - self.points
        offset = layout.columns(f"{name}_offset", self.points.shape, low, high)
        layout.rows(
            f"{name}_path", [(self.position[:, None], 1.0), (offset[..., None], -1.0)], self.points, self.points
        )
        layout.lengths(f"{name}_length", p, self.distance, offset)
        slope = layout.columns(f"{name}_slope", self.points.shape, -1.0, 1.0)
        layout.lengths(f"{name}_dual", p / (p - 1), self.present, slope)
        return slope, np.eye(len(self.position))

    def _above(self, facets: Array) -> None:
        terms: list[Term] = [(self.position, facets), (self.distance[:, None, None], -1.0)]
        self.layout.rows(f"{self.name}_length", terms, upper=self.points @ facets.T)
