"""Which soil lies in which cells, and its laws traced for the Gauss points and the vertices."""

from collections.abc import Sequence

import dolfinx
import numpy as np

from unsat_fenicsx.errors import InputError, in_context, unknown
from unsat_fenicsx.fem.places import EVERYWHERE, format_position, locate_largest
from unsat_fenicsx.fem.types import Indices
from unsat_fenicsx.forms.state import State
from unsat_fenicsx.laws.material import Material
from unsat_fenicsx.laws.variation import check_at
from unsat_fenicsx.mesh import Domain
from unsat_fenicsx.parallel import together
from unsat_fenicsx.solver.discrete.lumping import can_lump
from unsat_fenicsx.solver.discrete.material_points import MaterialPoints, Zone
from unsat_fenicsx.solver.discrete.sites import MeshData
from unsat_fenicsx.solver.model import Model


def region_cells(domain: Domain, name: str) -> Indices:
    """The cells of a region that this rank owns."""
    if name in domain.regions:
        return domain.regions[name]
    if name != EVERYWHERE:
        raise InputError(unknown("region", name, [*domain.regions, EVERYWHERE]))
    topology = domain.mesh.topology
    return np.arange(topology.index_map(topology.dim).size_local, dtype=np.int32)


def soil_owners(model: Model, domain: Domain) -> list[Indices]:
    """For each cell, the place of its soil in `all_soils`: at time zero, and in each stage.

    Ghost cells have −1.
    """
    owners: list[Indices] = []
    first = 0
    for key, table in model.soil_tables.items():
        own = _owner(domain, key, [*table])
        if not owners:
            _require_all(domain, own)
        owners.append(np.where(own < 0, owners[-1], first + own) if owners else own)
        first += len(table)
    ghosts = len(domain.mesh.geometry.dofmaps[0]) - len(owners[0])
    return [np.pad(owner, (0, ghosts), constant_values=-1) for owner in owners]


def _owner(domain: Domain, key: str, names: Sequence[str]) -> Indices:
    """Each cell's region, or −1. That of `all` fills whatever the others leave."""
    comm = domain.mesh.comm
    owner = np.full(len(region_cells(domain, EVERYWHERE)), -1, dtype=np.int32)
    for index, name in sorted(enumerate(names), key=lambda item: item[1] == EVERYWHERE):
        with in_context(f"{key}.{name}"):
            cells = region_cells(domain, name)
        if name == EVERYWHERE:
            cells = cells[owner[cells] < 0]
        elif (other := max(comm.allgather(owner[cells].max(initial=-1)))) >= 0:
            raise InputError(f"{key}: the regions '{names[other]}' and '{name}' overlap; keep one")
        owner[cells] = index
    return owner


def _require_all(domain: Domain, owner: Indices) -> None:
    comm = domain.mesh.comm
    if comm.allreduce(int(np.sum(owner < 0))):
        counts = {
            name: comm.allreduce(np.array([np.sum(owner[cells] < 0), len(cells)]))
            for name, cells in domain.regions.items()
        }
        bare = {name: (x[0] / max(x[1], 1), x[1]) for name, x in counts.items()}
        name = max(bare, key=bare.__getitem__)
        if bare[name][0] < 1:
            geometry = domain.mesh.geometry
            centres = geometry.x[geometry.dofmaps[0][: len(owner)], : geometry.dim].mean(axis=1)
            where = format_position(locate_largest(comm, owner < 0, centres)[1])
            raise InputError(
                f"soils: some cells, as at {where}, lie in none of the soils' regions; "
                "add them to one in the mesh, or add [soils.all]"
            )
        raise InputError(f"soils: the region '{name}' has no soil; add a table [soils.{name}]")


def trace_zones(
    model: Model, domain: Domain, added_fields: Sequence[str], safety: str | None = None
) -> tuple[list[Zone], list[Zone]]:
    """The zones of the Gauss points, and those of the vertices. As yet they have no cells."""
    processes = model.processes
    fluids = model.fluids_at_reference
    rigid = not processes.deformation
    gauss = []
    vertices = []
    for key, soil in model.all_soils.items():
        with in_context(key):
            material = Material(
                soil,
                fluids,
                components=2 * domain.mesh.geometry.dim,
                fields=added_fields,
                rigid=rigid,
                plane_stress=model.physics.section == "plane-stress",
                safety=safety,
                processes=processes,
            )
            scheme = {"lumped": can_lump(material) and processes.water, "rigid": rigid}
            gauss.append(Zone(key, soil, material, vertices=False, **scheme))
            if not soil.retention.reads_stress:
                soil = soil if rigid else soil.replace(storage_coefficient=0.0)
                material = Material(
                    soil, fluids, fields=added_fields, rigid=True, processes=processes
                )
                vertices.append(Zone(key, soil, material, vertices=True, **scheme))
    return gauss, vertices


def check_parameters(point_sets: Sequence[MaterialPoints], owners: Sequence[Indices]) -> None:
    """Those that vary with position, wherever their soil ever lies. The Gauss points come first."""
    gauss = point_sets[0]
    for number, zone in enumerate(gauss.zones):
        cells = np.flatnonzero(np.equal(owners, number).any(axis=0)).astype(np.int32)
        with together(gauss.points.mesh.comm), in_context(zone.key):
            for at in point_sets:
                sites = at.sites(cells)
                check_at(zone.soil, sites.positions, sites.read)


def orient_layers(state: State, zones: Sequence[Zone], data: MeshData) -> None:
    """Give each cell the anisotropy of its soil."""
    if not isinstance(state.anisotropy, dolfinx.fem.Function):
        return
    tensors = state.anisotropy.x.array.reshape(-1, state.dimension, state.dimension)
    tensors[:] = np.eye(state.dimension)
    for zone in zones:
        if layers := zone.soil.anisotropy:
            centres = data.centres(zone.cells)
            dip = np.radians(centres.read(layers.dip))
            across = np.zeros((len(dip), state.dimension, 1))
            across[:, 0, 0] = -np.sin(dip)
            across[:, -1, 0] = np.cos(dip)
            change = centres.read(layers.ratio)[:, None, None] - 1
            tensors[zone.cells] += change * (across * across.transpose(0, 2, 1))
