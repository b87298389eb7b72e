"""A program as a `linopy.Model`, with its names and labels.

Rows go in as linopy's sparse constraints, which need no padding however much their lengths differ.
"""

import math
from dataclasses import replace

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.csr import Grid
from scipy.sparse import csr_array

from locant.backends.extension import rows_of_terms
from locant.backends.names import Group, Names, groups, plain
from locant.backends.polyhedral import CONE_ERROR, without_cones
from locant.backends.portable import aimed, is_limited, one_sided, portable
from locant.compiler.program import Exclusive, Program, Rows
from locant.data.ragged import Array

__all__ = ["CONE_ERROR", "labelled", "to_linopy"]

_LINOPYS_OWN = ("labels", "coeffs", "vars", "sign", "rhs", "scaling", "lower", "upper", "solution", "dual", "const")


def to_linopy(program: Program) -> linopy.Model:
    """The listed rows, with the model's own sense and objective value. Cones are widened by `CONE_ERROR`."""
    return labelled(program)[0]


def labelled(program: Program) -> tuple[linopy.Model, Array]:
    """The model, and linopy's label for each of the program's columns."""
    builder = _Builder(portable(without_cones(program)))
    return builder.model, builder.labels[: len(program.cost)]


class _Builder:
    def __init__(self, program: Program) -> None:
        self.program, self.model = program, linopy.Model()
        self.labels = np.zeros(len(program.cost), dtype=np.int32)
        # `model.solution` and `model.dual` are datasets, in which arrays and dimensions share one namespace.
        self._variable_names, self._constraint_names = Names(), Names()
        self._dimension_names = Names(_LINOPYS_OWN)
        self._dimensions: dict[str, list[pd.Index]] = {}
        self._is_used = program.cost != 0
        for block in program.rows:
            self._is_used[block.cols[np.repeat(is_limited(block), np.diff(block.ptr))]] = True
        named = [replace(group, name=self._variable_name(group.name)) for group in groups(program)]
        for group in named:
            self._add_variables(group)
        for rows in program.rows:
            self._add_constraints(rows, self.labels)
        for pairs in program.exclusive:
            if len(pairs.cols):
                self._add_pairs(pairs)
        cols, coefs = aimed(program)
        terms = xr.Dataset({"coeffs": ("_term", coefs), "vars": ("_term", self.labels[cols])})
        self.model.add_objective(linopy.LinearExpression(terms, self.model), sense="max" if program.maximize else "min")

    def _variable_name(self, wanted: str) -> str:
        name = self._variable_names.claim(wanted)
        self._dimension_names.claim(name)
        return name

    def _numbered(self, name: str, numbers: Array) -> pd.Index:
        is_range = numbers[-1] == len(numbers) - 1 and (np.diff(numbers) == 1).all()
        return pd.Index(range(len(numbers)) if is_range else numbers, name=self._dimension_names.claim(name))

    def _dimension(self, name: str, labels: Array, beside: list[pd.Index]) -> pd.Index:
        """Axes of one name and the same labels share a dimension, unless they meet in one variable."""
        index, known = pd.Index(labels, dtype=object), self._dimensions.setdefault(name, [])
        if not index.is_unique:
            distinct = Names()
            index = pd.Index([distinct.claim(label) for label in labels], dtype=object)
        for other in known:
            if other.equals(index) and all(other is not used for used in beside):
                return other
        known.append(index.rename(self._dimension_names.claim(plain(name, "axis"))))
        return known[-1]

    def _coordinates(self, group: Group) -> tuple[list[pd.Index], dict[str, tuple[str, Array]]]:
        """The dimensions, and for some cells of a grid, which share one dimension, their labels on each axis."""
        if not group.axes:
            return [] if group.is_scalar else [self._numbered(f"{group.name}_index", group.cells)], {}
        labels = [np.array(axis.labels, dtype=object) for axis in group.axes]
        if len(labels) == 1:
            return [self._dimension(group.axes[0].name, labels[0][group.cells], [])], {}
        if len(group.cells) == math.prod(group.shape) and (np.diff(group.cells) == 1).all():
            indexes: list[pd.Index] = []
            for axis, texts in zip(group.axes, labels):
                indexes.append(self._dimension(axis.name, texts, indexes))
            return indexes, {}
        flat = self._numbered(f"{group.name}_index", np.arange(len(group.cells)))
        names = [self._dimension_names.claim(f"{group.name}_{plain(axis.name, 'axis')}") for axis in group.axes]
        places = np.unravel_index(group.cells, group.shape)
        return [flat], {name: (str(flat.name), texts[at]) for name, texts, at in zip(names, labels, places)}

    def _add_variables(self, group: Group) -> None:
        indexes, along = self._coordinates(group)
        lower, upper = self.program.lower[group.cols], self.program.upper[group.cols]
        is_whole = bool(self.program.integer[group.cols[0]])
        # linopy's LP files never declare a binary that nothing uses, and SCIP then refuses them.
        is_binary = is_whole and bool(((lower == 0) & (upper == 1) & self._is_used[group.cols]).all())
        shape = [len(index) for index in indexes]
        low, high = (xr.DataArray(bound.reshape(shape), indexes).assign_coords(along) for bound in (lower, upper))
        variable = self.model.add_variables(
            low, high, name=group.name, binary=is_binary, integer=is_whole and not is_binary
        )
        self.labels[group.cols] = variable.labels.values.ravel()

    def _add_constraints(self, block: Rows, labels: Array) -> None:
        width = int(labels.max()) + 1
        for rows, positions, signs, limits in one_sided(block):
            name = self._constraint_names.claim(rows.name)
            parts = rows.coefs.astype(np.float64), labels[rows.cols], rows.ptr.astype(np.int32)
            matrix = csr_array(parts, shape=(len(rows), width))
            sign = str(signs[0]) if (signs == signs[0]).all() else signs
            grid = Grid.from_coords([self._numbered(f"{name}_row", positions)])
            constraint = linopy.CSRConstraint(matrix, np.arange(len(rows)), limits, sign, grid, self.model)
            self.model.add_constraints(constraint, name=name, freeze=True)

    def _add_pairs(self, pairs: Exclusive) -> None:
        """A linopy set runs along one dimension of one variable, so the pairs are copied into such a variable."""
        name = self._variable_name(f"{plain(pairs.name, 'exclusive')}_pair")
        indexes = [self._numbered(f"{name}_index", np.arange(len(pairs.cols)))]
        indexes.append(self._numbered(f"{name}_side", np.arange(2)))
        low, high = (xr.DataArray(bound[pairs.cols], indexes) for bound in (self.program.lower, self.program.upper))
        copies = self.model.add_variables(low, high, name=name)
        self.model.add_sos_constraints(copies, sos_type=1, sos_dim=str(indexes[1].name))
        terms = [(1.0, copies.labels.values), (-1.0, self.labels[pairs.cols])]
        self._add_constraints(rows_of_terms(name, terms, 0.0, 0.0), np.arange(copies.range[1], dtype=np.int32))
