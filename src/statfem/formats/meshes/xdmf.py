"""Read XDMF through meshio, one grid at a time. The first is the mesh; later ones may tag its cells and faces."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, fromstring

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError, blame
from statfem.formats.meshes.arrays import apply_arrays, sets_of
from statfem.formats.meshes.foreign import reading
from statfem.formats.meshes.vtk_grid import REMESH
from statfem.mesh.cells import CELLS, Cell
from statfem.mesh.draft import Draft
from statfem.mesh.mesh import Block
from statfem.mesh.meshio_import import import_meshio
from statfem.text import read_bytes


@dataclass(frozen=True)
class _Grid:
    points: Array
    blocks: list[Block]
    at_points: dict[str, Array]
    in_cells: dict[str, Array]


def xdmf_files(path: Path) -> list[Path]:
    """The file, and those that hold its arrays."""
    names = [_file_of(item) for item in _parse(path).iter("DataItem")]
    return [path, *(path.parent / name for name in dict.fromkeys(names) if name)]


def read_xdmf(path: Path) -> Draft:
    for file in xdmf_files(path)[1:]:
        with blame(file):
            if not os.path.isfile(file):  # noqa: PTH113 (Path's fails on long names)
                raise InputError("There is no such file. It holds the arrays: keep it beside the XDMF file.")
    root = _parse(path)
    with reading("XDMF grid"):
        grids = [grid for grid in _grids(root.findall("Domain/Grid")) if grid.find("Topology") is not None]
        geometry = grids[0].findall("Geometry")[0]
        first = _read(path, grids[0], geometry)
        draft = Draft(first.points, first.blocks, wedges_either_way=True)
        apply_arrays(draft, first.at_points, first.in_cells)
        for grid in grids[1:]:
            with blame(f"The grid '{grid.get('Name', '')}'"):
                _add_tags(draft, _read(path, grid, next(iter(grid.findall("Geometry")), geometry)))
    if root.find(".//Set") is not None:
        draft.notes.append("The file's <Set> elements are not read. Store each as an integer attribute to use it.")
    return draft


def _parse(path: Path) -> Element:
    content = read_bytes(path)
    with reading("XDMF file"):
        return fromstring(content.lstrip())


def _file_of(item: Element) -> str:
    text = (item.text or "").strip()
    return {"HDF": text.rpartition(":")[0], "Binary": text}.get(item.get("Format", "XML"), "")


def _grids(grids: list[Element]) -> Iterator[Element]:
    """Of a series in time, only the first step."""
    for grid in grids:
        inner = grid.findall("Grid")
        yield from _grids(inner[:1] if grid.get("CollectionType") == "Temporal" else inner) if inner else [grid]


def _read(path: Path, grid: Element, geometry: Element) -> _Grid:
    from meshio.xdmf.common import xdmf_to_meshio_type

    (topology,) = grid.findall("Topology")
    stated = topology.get("TopologyType") or topology.get("Type", "")
    spelling = {name.lower(): name for name in [*xdmf_to_meshio_type, "Mixed"]}
    if stated.lower() not in spelling:
        raise InputError(f"The topology '{stated}' is not supported. {REMESH}")
    layout = geometry.get("GeometryType") or geometry.get("Type", "XYZ")
    if layout not in ("XY", "XYZ"):
        raise InputError(f"The geometry '{layout}' is not supported. Save the points as XYZ or XY.")
    coordinates = Element("Geometry", Type=layout)
    coordinates.extend(geometry.findall("DataItem"))
    kind, items = spelling[stated.lower()], topology.findall("DataItem")
    attributes = [
        each
        for each in grid.findall("Attribute")
        if len(each) == 1 and each.attrib.setdefault("Center", "Node") in ("Node", "Cell")
    ]
    if kind == "Mixed":  # which meshio misreads, so it only fetches the numbers, and then the arrays of as many cells
        tables = _unmix(_through_meshio(path, "Polyvertex", items, [coordinates]).cells[0].data.ravel().tolist())
        count = sum(len(table) for _, table in tables)
        blank = Element("DataItem", DataType="Int", Dimensions=f"{count} 1")
        blank.text = "0 " * count
        mesh = _through_meshio(path, "Polyvertex", [blank], [coordinates, *attributes])
    else:
        mesh = _through_meshio(path, kind, items, [coordinates, *attributes])
        tables = [(block.type, block.data) for block in mesh.cells]
    blocks = []
    for name, table in tables:
        cell, nodes = _cell(name), table.astype(np.int64) - int(topology.get("BaseOffset", 0))
        if nodes.ndim > 1 and nodes.shape[1] != len(cell.nodes):
            raise InputError(f"Cells of the type '{stated}' with {nodes.shape[1]} nodes are not supported. {REMESH}")
        blocks.append(Block(cell, nodes.reshape(-1, len(cell.nodes))))
    in_cells = {name: np.concatenate(parts) for name, parts in mesh.cell_data.items()}
    return _Grid(np.asarray(mesh.points, dtype=float).reshape(-1, len(layout)), blocks, mesh.point_data, in_cells)


def _through_meshio(path: Path, kind: str, topology: list[Element], others: list[Element]) -> Any:
    """meshio takes a file of one grid and nothing else, so it is handed that."""
    root = Element("Xdmf")
    plain = SubElement(SubElement(root, "Domain"), "Grid")
    SubElement(plain, "Topology", Type=kind).extend(topology)
    plain.extend(others)
    for item in root.iter("DataItem"):
        if item.attrib.setdefault("Format", "XML") == "Binary":
            item.text = str(path.parent.absolute() / _file_of(item))
    return import_meshio().xdmf.main.XdmfReader(path).read_xdmf3(root)


def _cell(name: str) -> Cell:
    if name not in CELLS:
        raise InputError(f"Cells of the type '{name}' are not supported. {REMESH}")
    return CELLS[name]


def _unmix(numbers: list[int]) -> list[tuple[str, Array]]:
    """Runs of cells of one type. Each cell is its type, then for points and lines a count, and its nodes."""
    from meshio.xdmf.common import xdmf_idx_to_meshio_type

    cells, position = [], 0
    while position < len(numbers):
        cell = _cell(xdmf_idx_to_meshio_type.get(numbers[position], str(numbers[position])))
        position += 1
        if cell.name in ("vertex", "line"):
            if (count := numbers[position]) != len(cell.nodes):
                raise InputError(f"Cells of the type '{cell.name}' with {count} nodes are not supported. {REMESH}")
            position += 1
        cells.append((cell.name, numbers[position : position + len(cell.nodes)]))
        position += len(cell.nodes)
    if position > len(numbers):
        raise InputError("The last cell lacks some of its nodes. The file may be cut off: export it again.")
    return [(name, np.array([nodes for _, nodes in run])) for name, run in groupby(cells, key=lambda each: each[0])]


def _add_tags(draft: Draft, grid: _Grid) -> None:
    """Find the grid's elements among the draft's, add those that are new, and make sets of their arrays."""
    if not np.array_equal(grid.points, draft.points):
        raise InputError("It has other points than the first grid. Merge the grids, or export one of them.")
    numbers = np.concatenate([_element_numbers(draft, block) for block in grid.blocks])
    for array, values in grid.in_cells.items():
        for name, rows in sets_of(array, values).items():
            draft.element_sets[name] = np.union1d(draft.element_sets.get(name, np.arange(0)), numbers[rows])
    for array, values in grid.at_points.items():
        draft.node_sets |= sets_of(array, values)


def _element_numbers(draft: Draft, block: Block) -> Array:
    alike = [(each.nodes, elements) for each, elements in draft.spans() if each.cell is block.cell]
    known = np.concatenate([np.arange(0), *(elements for _, elements in alike)])
    table = np.sort(np.vstack([*(nodes for nodes, _ in alike), block.nodes]), axis=1)
    _, first, same = np.unique(table, axis=0, return_index=True, return_inverse=True)
    match = first[same.ravel()[len(known) :]]
    new = match >= len(known)
    numbers = draft.element_count + np.cumsum(new) - 1
    numbers[~new] = known[match[~new]]
    labels = draft.element_labels
    draft.element_ids = np.concatenate([labels, labels.max(initial=0) + 1 + np.arange(new.sum())])
    draft.blocks.append(Block(block.cell, block.nodes[new]))
    return numbers
