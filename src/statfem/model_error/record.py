"""Error modes in a prior's file. The names of their arrays start with `error_`."""

import json
from dataclasses import asdict, replace

import numpy as np
from scipy import sparse

from statfem.arrays import Array
from statfem.files.record import Record
from statfem.mesh.cells import CELLS
from statfem.mesh.members import Members
from statfem.mesh.mesh import Block, Mesh
from statfem.model_error.linearisation import Eigenstresses, Linearisation, MemberLaws, Pressures
from statfem.model_error.modes import ErrorModes, MeshError
from statfem.model_error.sources import ErrorSource
from statfem.model_error.spots import Spots

PREFIX = "error_"


def add_errors(record: Record, errors: ErrorModes, part: str = "") -> None:
    """`part` tells several in one file apart."""
    eigen, tangent, mixing = errors.eigenstresses, errors.linearisation, errors.eigenstresses.mixing.tocoo()
    arrays = {name: getattr(errors, name) for name in ("state", "loaded", "forces", "motions", "dependence")}
    arrays |= {f"resultant_{name}": each for name, each in errors.resultants.items()}
    if tangent.pressures is not None:
        for name, matrix in zip(("gather", "scatter"), map(sparse.coo_array, tangent.pressures[:2]), strict=True):
            arrays |= {name: matrix.data, f"{name}_index": np.array(matrix.coords)}
        arrays["site_moduli"] = tangent.pressures.moduli
    if tangent.members is not None:
        arrays |= {f"member_{name}": each for name, each in tangent.members._asdict().items()}
    arrays |= {
        "spots": errors.spots.centers,
        "log_modulus": errors.log_modulus,
        "shapes": eigen.shapes,
        "patterns": eigen.patterns,
        "drivers": eigen.drivers,
    }
    arrays |= {"mixing": mixing.data, "mixing_index": np.array(mixing.coords)}
    arrays |= {"nominal": tangent.state, "moduli": tangent.moduli, "to_cauchy": tangent.to_cauchy}
    header = {"sources": [asdict(each) for each in errors.sources], "driving": errors.driving}
    if (mesh_error := errors.mesh_error) is not None:
        richer = mesh_error.richer
        arrays |= {"fine": mesh_error.fine, "coarse": mesh_error.coarse, "richer_position": richer.points}
        arrays |= {f"richer_{number}": each.nodes.astype(np.int32) for number, each in enumerate(richer.blocks)}
        arrays |= {f"difference_{name}": each for name, each in mesh_error.differences.items()}
        header |= {
            "richer": [[each.cell.name, each.form] for each in richer.blocks],
            "differences": list(mesh_error.differences),
        }
        if richer.members is not None:
            arrays |= {f"richer_member_{name}": each for name, each in richer.members.arrays.items()}
    record.attributes[f"{part}model_error"] = json.dumps(header)
    for name, values in arrays.items():
        if values is not None:
            own = PREFIX + part + name
            record.add(own, tuple(f"{own}_axis{axis}" for axis in range(values.ndim)), values)


def errors_of(record: Record, mesh: Mesh, part: str = "") -> ErrorModes | None:
    if f"{part}model_error" not in record.attributes:
        return None
    header = json.loads(record.attributes[f"{part}model_error"])
    own = {
        name.removeprefix(PREFIX + part): values
        for name, values in record.arrays.items()
        if name.startswith(PREFIX + part)
    }
    shape = len(own["state"]), len(own["patterns"]) * len(own["shapes"])
    mixing, mesh_error = sparse.csr_array((own["mixing"], tuple(own["mixing_index"])), shape), None
    if "richer" in header:
        blocks = [
            Block(CELLS[name], own[f"richer_{i}"].astype(np.int64), form)
            for i, (name, form) in enumerate(header["richer"])
        ]
        points = own["richer_position"]
        richer = Mesh(points, tuple(blocks), np.arange(len(points)), np.arange(sum(map(len, blocks))))
        if mesh.members is not None:
            arrays = {
                name: own[f"richer_member_{name}"].astype(each.dtype) for name, each in mesh.members.arrays.items()
            }
            richer = replace(richer, members=Members(**arrays, profiles=mesh.members.profiles))
        differences = {name: own[f"difference_{name}"] for name in header["differences"]}
        mesh_error = MeshError(richer, own["fine"], own["coarse"], differences)
    return ErrorModes(
        [ErrorSource(**each | {"nominal": tuple(each["nominal"])}) for each in header["sources"]],
        own["state"],
        {name.removeprefix("resultant_"): each for name, each in own.items() if name.startswith("resultant_")},
        Eigenstresses(own["shapes"], own["patterns"], own["drivers"], mixing),
        own["loaded"],
        own["forces"],
        own["motions"],
        own["dependence"],
        header["driving"],
        _linearisation(own, mesh),
        Spots(own["spots"]),
        own["log_modulus"],
        mesh_error,
    )


def _linearisation(own: dict[str, Array], mesh: Mesh) -> Linearisation:
    pressures, members = None, None
    if "site_moduli" in own:
        shape = len(own["site_moduli"]), len(own["drivers"])
        gather = sparse.csr_array((own["gather"], tuple(own["gather_index"])), shape)
        scatter = sparse.csr_array((own["scatter"], tuple(own["scatter_index"])), shape[::-1])
        pressures = Pressures(gather, scatter, own["site_moduli"])
    if "member_moduli" in own:
        members = MemberLaws(own["member_moduli"], own["member_compliance"])
    return Linearisation(mesh, own["nominal"], own["moduli"], own.get("to_cauchy"), pressures, members)
