"""VTK, XDMF, MED, Exodus and Ansys meshes, each checked by a solve with a closed form."""

import base64
import lzma
import zlib

import h5py
import lz4.block
import meshio
import numpy as np
import pytest
from helpers import damage, unit_mesh
from mesh_writers import (
    PLANE_AND_SOLID,
    ansys_component,
    ansys_text,
    assert_uniform_tension,
    collapsed,
    end_displacement,
    in_space,
    meshio_with_wedges,
    patch,
    right_faces,
    write_exodus,
    write_med,
)

import statfem
from statfem.formats.meshes.read import mesh_files
from statfem.formats.meshes.vtu import read_point_data
from statfem.mesh.select import nodes_at

STRIP = [[0, 0, 0], [50, 0, 0], [100, 0, 0], [0, 20, 0], [50, 20, 0], [100, 20, 0]]
QUADS = [[0, 1, 4, 3], [1, 2, 5, 4]]


def read(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return statfem.read_mesh(path)


def text_array(name, values):
    values = np.array(values)
    kind, width = ("Float64" if values.dtype.kind == "f" else "Int64"), values.size // len(values)
    numbers = " ".join(map(str, values.ravel()))
    return f'<DataArray type="{kind}" Name="{name}" NumberOfComponents="{width}" format="ascii">{numbers}</DataArray>'


def piece(points, cells, code, data="", array=text_array):
    offsets = np.cumsum([len(each) for each in cells])
    return (
        f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">{data}'
        f"<Points>{array('Points', np.array(points, dtype=float))}</Points><Cells>"
        f"{array('connectivity', np.concatenate(cells))}{array('offsets', offsets)}"
        f"{array('types', np.broadcast_to(code, len(cells)))}</Cells></Piece>"
    )


def vtu(*pieces, head=""):
    return f'<VTKFile type="UnstructuredGrid" {head}><UnstructuredGrid>{"".join(pieces)}</UnstructuredGrid></VTKFile>'


@pytest.mark.parametrize("cell", PLANE_AND_SOLID)
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.vtk", {"binary": False, "fmt_version": "4.2"}),
        ("a.vtk", {"binary": True, "fmt_version": "4.2"}),
        ("a.vtk", {"binary": True}),
        ("a.xdmf", {}),
        ("a.xdmf", {"data_format": "XML"}),
    ],
)
def test_vtk_and_xdmf(tmp_path, cell, name, options):
    mesh = patch(cell)
    left = (mesh.points[:, 0] == 0).astype(np.int32)
    with meshio_with_wedges():
        grid = meshio.Mesh(in_space(mesh), [(cell, mesh.blocks[0].nodes)], {"left": left})
        (meshio.vtk if name == "a.vtk" else meshio.xdmf).write(tmp_path / name, grid, **options)
    assert_uniform_tension(statfem.read_mesh(tmp_path / name), "left")


@pytest.mark.parametrize("cell", PLANE_AND_SOLID)
@pytest.mark.parametrize(("name", "write", "left"), [("a.med", write_med, "left"), ("a.e", write_exodus, "nodeset_7")])
def test_med_and_exodus(tmp_path, cell, name, write, left):
    write(tmp_path / name, patch(cell))
    mesh = statfem.read_mesh(tmp_path / name)
    assert_uniform_tension(mesh, left, "right")
    assert mesh.notes == ()
    assert mesh.cell_ids[mesh.cell_sets["body"]].tolist() == list(range(101, 101 + mesh.cell_count))


@pytest.mark.parametrize("name", ["a.med", "a.e"])
@pytest.mark.parametrize("cell", ["tetra10", "hexahedron20"])
def test_meshio_writes_vtk_order_into_other_formats(tmp_path, name, cell):
    mesh = patch(cell)
    meshio.write(tmp_path / name, meshio.Mesh(mesh.points, [(cell, mesh.blocks[0].nodes)]))
    assert_uniform_tension(statfem.read_mesh(tmp_path / name))


@pytest.mark.parametrize(("cell", "code"), [("wedge", 13), ("wedge15", 26), ("wedge", 73)])
@pytest.mark.parametrize("mirrored", [False, True])
def test_vtks_wedges_may_turn_either_way(tmp_path, cell, code, mirrored):
    mesh = patch(cell)
    (block,) = mesh.blocks
    order = [0, 2, 1, 3, 5, 4, 8, 7, 6, 11, 10, 9, 12, 14, 13] if mirrored else list(range(15))
    found = read(tmp_path / "a.vtu", vtu(piece(mesh.points, block.nodes[:, order[: len(block.cell.nodes)]], code)))
    assert found.equals(mesh)
    assert found.notes == ()


def test_an_exodus_file_that_is_cut_off_is_not_filled_with_zeros(tmp_path):
    write_exodus(tmp_path / "a.e", unit_mesh("quad", 1))
    assert_uniform_tension(statfem.read_mesh(tmp_path / "a.e"))
    with pytest.raises(statfem.InputError, match="cut off"):
        read(tmp_path / "b.e", (tmp_path / "a.e").read_bytes()[:-8])


def test_flat_exodus_shells_number_their_edges_from_three(tmp_path):
    write_exodus(tmp_path / "a.exo", patch("quad"), "SHELL4")
    mesh = statfem.read_mesh(tmp_path / "a.exo")
    assert_uniform_tension(mesh, pulled="right")
    assert "SHELL4" in mesh.notes[0]


def test_xdmf_with_tags_in_further_grids_depends_on_its_arrays(tmp_path):
    mesh = patch("tetra10")
    cells, faces = mesh.blocks[0].nodes, right_faces(mesh).nodes
    arrays = {"x": mesh.points, "c": cells, "f": faces, "ft": np.full(len(faces), 5), "s": cells[[7, 2]], "st": [3, 4]}
    with h5py.File(tmp_path / "data.h5", "w") as file:
        file.update(arrays)

    def item(key):
        return f'<DataItem Dimensions="{len(arrays[key])}" Format="HDF">data.h5:/{key}</DataItem>'

    def tags(name, kind, key):
        return (
            f'<Grid Name="{name}"><xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>'
            f'<Topology TopologyType="{kind}">{item(key)}</Topology>'
            f'<Attribute Name="{name}" Center="Cell">{item(key + "t")}</Attribute></Grid>'
        )

    found = read(
        tmp_path / "a.xdmf",
        '<Xdmf Version="3.0" xmlns:xi="http://www.w3.org/2001/XInclude"><Domain><Grid Name="mesh">'
        f'<Topology TopologyType="tetrahedron_10">{item("c")}</Topology><Geometry>{item("x")}</Geometry></Grid>'
        f"{tags('facets', 'Triangle_6', 'f')}{tags('cells', 'Tetrahedron_10', 's')}</Domain></Xdmf>",
    )
    assert_uniform_tension(found, pulled="facets_5")
    assert {name: cells.tolist() for name, cells in found.cell_sets.items()} == {"cells_3": [7], "cells_4": [2]}
    assert mesh_files(tmp_path / "a.xdmf") == [tmp_path / "a.xdmf", tmp_path / "data.h5"]
    (tmp_path / "data.h5").unlink()
    with pytest.raises(statfem.InputError, match=r"data\.h5: There is no such file"):
        statfem.read_mesh(tmp_path / "a.xdmf")


@pytest.mark.parametrize(
    ("cell", "code", "order"),
    [
        ("quad", 8, [0, 1, 3, 2]),
        ("hexahedron", 11, [0, 1, 3, 2, 4, 5, 7, 6]),
        *(
            (cell, code, slice(None))
            for cell, code in [("quad", 7), ("triangle", 69), ("triangle6", 69), ("quad9", 70)]
        ),
        *((cell, code, slice(None)) for cell, code in [("tetra", 71), ("tetra10", 71), ("hexahedron", 72)]),
    ],
)
def test_pixels_voxels_polygons_and_lagrange_cells(tmp_path, cell, code, order):
    mesh = unit_mesh(cell)
    assert_uniform_tension(read(tmp_path / "a.vtu", vtu(piece(in_space(mesh), mesh.blocks[0].nodes[:, order], code))))


@pytest.mark.parametrize(("code", "cells"), [(9, "4 0 1 4 3\n4 1 2 5 4"), (8, "4 0 1 3 4\n4 1 2 4 5")])
def test_legacy_strip(tmp_path, code, cells):
    points = " ".join(map(str, np.ravel(STRIP)))
    mesh = read(
        tmp_path / "a.vtk",
        f"# vtk DataFile Version 3.0\nstrip\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 6 float\n{points}\n"
        f"CELLS 2 10\n{cells}\nCELL_TYPES 2\n{code}\n{code}\nCELL_DATA 2\nSCALARS part int\nLOOKUP_TABLE default\n4 5",
    )
    np.testing.assert_allclose(end_displacement(mesh), 1 / 21)
    assert mesh.cell_sets["part_5"].tolist() == [1]


@pytest.mark.parametrize(
    ("compressor", "compress"),
    [
        ("ZLib", zlib.compress),
        ("LZMA", lzma.compress),
        ("LZ4", lambda data: lz4.block.compress(data, store_size=False)),
    ],
)
def test_compressed_arrays_beside_a_string_array(tmp_path, compressor, compress):
    def array(name, values):
        data = values.astype(">f8").tobytes()
        parts = [compress(data[start : start + 64]) for start in range(0, len(data), 64)]
        header = np.array([len(parts), 64, len(data) % 64, *map(len, parts)], ">u8").tobytes()
        text = (base64.b64encode(header) + base64.b64encode(b"".join(parts))).decode()
        return f'<DataArray type="Float64" Name="{name}" format="binary">{text}</DataArray>'

    words = '<CellData><DataArray type="String" Name="label" format="ascii">97 0 98 0</DataArray></CellData>'
    head = f'byte_order="BigEndian" header_type="UInt64" compressor="vtk{compressor}DataCompressor"'
    mesh = read(tmp_path / "a.vtu", vtu(piece(STRIP, QUADS, 9, words, array), head=head))
    np.testing.assert_allclose(end_displacement(mesh), 1 / 21)


def test_a_vtu_file_keeps_its_numbers(tmp_path):
    def numbered(cell_ids):
        data = f"<PointData>{text_array('node_id', [6, 5, 4, 3, 2, 1])}</PointData>"
        data += f"<CellData>{text_array('cell_id', cell_ids)}</CellData>"
        return read(tmp_path / "a.vtu", vtu(piece(STRIP, [[1, 2, 5], QUADS[0], [1, 5, 4]], [5, 9, 5], data)))

    mesh = numbered([30, 20, 10])
    assert mesh.node_ids.tolist() == [6, 5, 4, 3, 2, 1]
    assert dict(zip(mesh.cell_ids.tolist(), mesh.cell_centers[:, 0].round(), strict=True)) == {30: 83, 20: 25, 10: 67}
    mesh = numbered([1, 1, 2])
    assert mesh.cell_ids.tolist() == [1, 3, 2]
    assert "'cell_id' does not hold distinct" in mesh.notes[0]


def test_the_pieces_of_a_vtu_file_are_one_grid(tmp_path):
    halves = [np.array(STRIP)[nodes] for nodes in QUADS]
    data = [f"<PointData>{text_array('u', 0.5 * points)}</PointData>" for points in halves]
    content = vtu(*(piece(points, [[0, 1, 2, 3]], 9, each) for points, each in zip(halves, data, strict=True)))
    mesh = read(tmp_path / "a.vtu", content)
    np.testing.assert_allclose(end_displacement(mesh), 1 / 21)
    assert mesh.notes == ("The file's 2 pieces are joined into one grid, by merging 2 nodes.",)
    found = read_point_data(content.encode())
    np.testing.assert_array_equal(found.arrays["u"], 0.5 * in_space(mesh))


@pytest.mark.parametrize(
    ("cell", "number", "degenerate"),
    [
        ("quad", 182, False),
        ("triangle", 182, True),
        ("quad8", 183, False),
        ("triangle6", 183, True),
        ("hexahedron", 185, False),
        ("tetra", 185, True),
        ("tetra", 187, False),
        ("hexahedron20", 186, False),
        ("tetra10", 186, True),
        ("wedge", 185, True),
        ("wedge15", 186, True),
        ("tetra10", 187, False),
    ],
)
def test_ansys(tmp_path, cell, number, degenerate):
    mesh = patch(cell)
    nodes = 1 + (collapsed(mesh.blocks[0]) if degenerate else mesh.blocks[0].nodes)
    sets = (
        ansys_component("LEFT", "NODE", 1 + nodes_at(mesh, {"x": 0}))
        + ansys_component("A", "ELEM", [102, -104]).lower()
    )
    found = read(tmp_path / "a.cdb", ansys_text(in_space(mesh), nodes, f"ET,1,{number}", sets))
    assert [block.cell.name for block in found.blocks] == [cell]
    assert found.cell_ids[found.cell_sets["A"]].tolist() == [102, 103, 104]
    assert_uniform_tension(found, "left")


def ansys_strip(head, tail=""):
    return ansys_text(STRIP, np.array(QUADS) + 1, head, tail)


@pytest.mark.parametrize(
    "head",
    [
        "ET,1,PLANE182,,,3\nR,1,1.5",
        "ET,1,182\nKEYOP,1,3,3\nRLBLOCK,1,1,6,7\n(2i8,6g16.9)\n(7g16.9)\n       1       1  1.50000000    ",
        "ETBLOCK,1,1\n(2i9,19a9)\n" + "".join(f"{k:9d}" for k in [1, 182, 0, 0, 3, *[0] * 16]) + "\n       -1\nR,1,1.5",
    ],
)
def test_ansys_thickness(tmp_path, head):
    np.testing.assert_allclose(end_displacement(read(tmp_path / "a.cdb", ansys_strip(head))), 2 / 21)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.cdb", ansys_strip("ET,1,181"), "181 is a shell"),
        ("a.cdb", ansys_strip("ET,1,188"), "188 is a beam"),
        ("a.cdb", ansys_strip("ET,1,182,,,1"), "axisymmetric"),
        ("a.cdb", ansys_strip("ET,1,182\nKEYOPT,1,3,1"), "axisymmetric"),
        ("a.cdb", ansys_strip("ET,1,182\nET,2,172", "EBLOCK,10,,,1\n(15i9)\n 1 2 2 2 0 1 2\n-1\n"), "contact"),
        ("a.cdb", ansys_strip("ET,1,182", "CP,R5.0,DEFI,1,2,UX,3,6\n"), "line 18: CP couples nodes"),
        ("a.cdb", ansys_strip("ET,1,182", "NMODIF,3,120\n"), "line 18: The command NMODIF is not known"),
        ("a.cdb", ansys_strip("ET,1,182", "N,3,120,-1\n"), "outside blocks"),
        ("a.cdb", "S 29G 3D\n:CDWRITE\n" + ansys_strip("ET,1,182", "TYPE,1 $ CERIG,3,6\n"), "line 20: CERIG couples"),
        ("a.cdb", ansys_strip("ET,1,182")[:-40], "cut off"),
        ("a.cdb", ansys_text(STRIP, [[1, 3, 6, 4, 2, 0, 5, 0]], "ET,1,183"), "101 lack some of their nodes"),
        ("a.vtu", vtu(piece(STRIP, [range(5)], 14)), "'pyramid' are not supported"),
        ("a.vtu", vtu(piece(STRIP, [range(5)], 7)), "'polygon' with 5 nodes"),
        ("a.vtu", '<VTKFile type="PolyData"/>', "PolyData, not an UnstructuredGrid"),
        ("a.vtk", "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\n", "POLYDATA"),
        ("a.med", "text", "no MED mesh"),
        ("a.e", "text", "no Exodus mesh"),
        ("a.xdmf", "text", "no XDMF file"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_give_the_true_reason(tmp_path, name, content, message):
    with pytest.raises(statfem.InputError, match=rf"{name}: .*{message}"):
        read(tmp_path / name, content)


@pytest.mark.parametrize("name", ["a.vtk", "a.xdmf", "a.med", "a.e", "a.cdb"])
def test_damaged_files_are_read_or_refused(tmp_path, name):
    mesh, path = unit_mesh("tetra", 1), tmp_path / name
    if name in ("a.med", "a.e"):
        (write_med if name == "a.med" else write_exodus)(path, mesh)
    elif name == "a.cdb":
        path.write_text(ansys_text(mesh.points, 1 + mesh.blocks[0].nodes, "ET,1,285"))
    else:
        meshio.write(path, meshio.Mesh(mesh.points, [("tetra", mesh.blocks[0].nodes)]))
    content, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(20 if name == "a.cdb" else 150):
        try:
            assert read(path, damage(content, random)).cell_count
        except statfem.InputError:
            refused += 1
    assert refused > 5
