"""Check that the supports leave no body free to move."""

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.places import format_position
from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.fem.types import Floats, Indices
from unsat_fenicsx.solver.discrete.loading import Loading

_UNPLACED = ", or check activate: a region that no stage places is there from the start"


def rigid_modes(positions: Floats, *, axisymmetric: bool) -> dict[str, Floats]:
    """Each rigid-body motion at the positions, by its description."""
    dimension = positions.shape[1]
    axes = np.eye(dimension)
    modes = {
        f"move along {x}": np.broadcast_to(a, positions.shape)
        for x, a in zip("xyz", axes, strict=False)
    }
    if axisymmetric:
        return {"move along y": modes["move along y"]}
    if dimension == 2:
        return modes | {"rotate": positions[:, ::-1] * [-1, 1]}
    return modes | {
        f"rotate about {x}": np.cross(a, positions) for x, a in zip("xyz", axes, strict=True)
    }


def check_supports(loading: Loading, key: str) -> None:
    """Raise `InputError` if a connected piece of the active soil can move rigidly."""
    problem = loading.problem
    field = loading.problem.fields["displacement"]
    held = np.zeros(len(field.values), dtype=bool)
    for boundary in loading.boundaries:
        for limit in boundary.limits:
            if limit.field is field:
                held[limit.entries] = True
    for boundary in loading.boundaries:
        with in_context(boundary.key):
            for part in boundary.parts:
                part.require_free(held)
    bodies = _bodies(field, field.cell_nodes[problem.active_mesh.cells])
    labels = sorted(set().union(*problem.comm.allgather(np.unique(bodies).tolist())) - {-1})
    for label in labels:
        nodes = np.flatnonzero(bodies[: field.owned // field.width] == label)
        positions = field.coordinates[nodes]
        centre = problem.comm.allreduce(positions.sum(axis=0)) / problem.comm.allreduce(len(nodes))
        offsets = positions - centre
        modes = rigid_modes(
            offsets / largest(problem.comm, offsets), axisymmetric=problem.symbols.axisymmetric
        )
        resisted = np.array([mode[held.reshape(-1, field.width)[nodes]] for mode in modes.values()])
        overlaps = problem.comm.allreduce(resisted @ resisted.T)
        if np.linalg.eigvalsh(overlaps)[0] <= 1e-13 * np.trace(overlaps):
            free = [name for name, x in zip(modes, np.diag(overlaps), strict=True) if x == 0]
            body = (
                "the body"
                if len(labels) == 1
                else f"the separate body at {format_position(centre)}"
            )
            hint = _UNPLACED if len(labels) > 1 else ""
            raise InputError(
                f"{key}: {body} is free to {free[0] if free else 'rotate'}; "
                f"hold it with a fixed, roller or displacement condition{hint}"
            )


def _bodies(field: Field, cell_nodes: Indices) -> NDArray[np.int64]:
    """For each node, a label shared by all that it is connected to; −1 if it is not in use."""
    index_map = field.space.dofmap.index_map
    comm = field.comm
    count = len(field.values) // field.width
    local = _connect(cell_nodes, count)
    numbers = index_map.local_to_global(np.arange(count, dtype=np.int32))
    labels = numbers[local]
    if comm.size > 1:
        # Link each piece to the piece that holds the same nodes on their owner.
        owners = np.zeros(len(field.values))
        owners[: field.owned : field.width] = labels[: index_map.size_local]
        owners = field.add_shared(owners)[:: field.width].astype(np.int64)
        ghosts = slice(index_map.size_local, count)
        links = np.unique(np.stack([labels[ghosts], owners[ghosts]], axis=1), axis=0)
        pieces, links = np.unique(np.concatenate(comm.allgather(links)), return_inverse=True)
        linked = np.isin(labels, pieces)
        merged = pieces[_connect(links.reshape(-1, 2), len(pieces))]
        labels[linked] = merged[np.searchsorted(pieces, labels[linked])]
    return np.where(field.gather(cell_nodes)[:: field.width] > 0, labels, -1)


def _connect(groups: NDArray[np.integer], count: int) -> NDArray[np.int64]:
    """The lowest index that each index is connected to through the rows of `groups`."""
    roots = np.arange(count)
    while True:
        members = roots[groups]
        lowest = members.min(axis=1, keepdims=True)
        if np.all(members == lowest):
            return roots
        np.minimum.at(roots, members.ravel(), np.broadcast_to(lowest, members.shape).ravel())
        while not np.array_equal(roots, jumped := roots[roots]):
            roots = jumped
