"""Steady, saturated seepage in layered, anisotropic ground (Baum 1994): ∇·(K ∇h) = 0."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hazardmap._core.arrays import Array


class Seepage(NamedTuple):
    """Nodes stand in columns at `x`, and in rows from the ground down that follow the layers."""

    x: Array
    z: Array
    head: Array
    inflow: float
    outflow: float


def solve_seepage(
    x: Array,
    tops: Array,
    conductivity: Array,
    side_gradients: Array,
    base_gradient: float,
    pond_level: float,
    cell_size: float,
) -> Seepage:
    """Head equals elevation on the ground, or the pond's level where that is higher.

    `conductivity` has kx and kz for each layer, and `side_gradients` each layer's ∂h/∂x on the
    left and on the right. `base_gradient` is ∂h/∂z.
    """
    import skfem
    from scipy.sparse.linalg import spsolve

    pieces = np.ceil(np.diff(x) / cell_size).astype(int)
    columns = np.concatenate(
        [*(np.linspace(x[i], x[i + 1], n, False) for i, n in enumerate(pieces)), x[-1:]]
    )
    lines = np.array([np.interp(columns, x, line) for line in tops])
    counts = np.clip(np.ceil(-np.diff(lines, axis=0).min(axis=1) / cell_size), 2, 200).astype(int)
    z = np.concatenate(
        [*(np.linspace(lines[i], lines[i + 1], n, False) for i, n in enumerate(counts)), lines[-1:]]
    )
    # Where a layer pinches out its nodes coincide, and become one.
    distinct = np.vstack([np.ones_like(columns, bool), -np.diff(z, axis=0) > 1e-9 * cell_size])
    node = (np.cumsum(distinct.T) - 1).reshape(z.T.shape).T
    points = np.stack([np.broadcast_to(columns, z.shape).T[distinct.T], z.T[distinct.T]])
    a, b, c, d = node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]
    # Cut each cell along its shorter diagonal, for sound angles on a slope that faces either way.
    falls = np.abs(z[:-1, :-1] - z[1:, 1:]) <= np.abs(z[:-1, 1:] - z[1:, :-1])
    corners = np.concatenate(
        [np.where(falls, [a, b, c], [a, b, d]), np.where(falls, [a, c, d], [b, c, d])], axis=1
    ).reshape(3, -1)
    layer_of_row = np.repeat(np.arange(counts.size), counts)
    layer = np.repeat(np.tile(layer_of_row, 2), columns.size - 1)
    whole = (corners != np.roll(corners, 1, axis=0)).all(axis=0)
    mesh = skfem.MeshTri(np.ascontiguousarray(points), np.ascontiguousarray(corners[:, whole]))
    kx, kz = (each[:, None] for each in conductivity[layer[whole]].T)

    def darcy(u: Any, v: Any, _: Any) -> Any:
        return kx * u.grad[0] * v.grad[0] + kz * u.grad[1] * v.grad[1]

    stiffness = skfem.BilinearForm(darcy).assemble(skfem.Basis(mesh, skfem.ElementTriP1()))
    supply = np.zeros(points.shape[1])
    # Between two columns, the base belongs to the lowest layer that has thickness there.
    is_thick = np.diff(lines, axis=0) < 0
    lowest = [np.flatnonzero(each)[-1] for each in (is_thick[:, :-1] | is_thick[:, 1:]).T]
    edges = [(node[-1], -base_gradient * conductivity[lowest, 1] * np.diff(columns))]
    for column, outward, gradients in ((0, -1, side_gradients[0]), (-1, 1, side_gradients[1])):
        flux = outward * (gradients * conductivity[:, 0])[layer_of_row]
        edges.append((node[:, column], -flux * np.diff(z[:, column])))
    for nodes, flows in edges:
        for ends in (nodes[:-1], nodes[1:]):
            np.add.at(supply, ends, flows / 2)
    head = np.maximum(points[1], pond_level)
    # The matrix is symmetric, and this ordering keeps its factors far sparser than the default.
    solver = partial(spsolve, permc_spec="MMD_AT_PLUS_A")
    head = skfem.solve(*skfem.condense(stiffness, supply, x=head, D=node[0]), solver=solver)
    flows = np.concatenate([(stiffness @ head - supply)[node[0]], *(each for _, each in edges)])
    return Seepage(
        columns, z, head[node], float(flows.clip(0).sum()), float(-flows.clip(None, 0).sum())
    )
