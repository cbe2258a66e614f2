"""The XML of a VTU file: its pieces, and their arrays in every encoding.

meshio is not used: it fails on LZ4, string arrays, pixels and voxels, and loses all pieces' cells but the last's.
"""

import base64
import lzma
import re
import zlib
from itertools import pairwise
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.formats.meshes.foreign import reading
from statfem.formats.meshes.vtk_grid import Grid

_NUMBERS = re.compile(r"U?Int(8|16|32|64)|Float(32|64)")


def read_pieces(content: bytes) -> list[Grid]:
    """Arrays of text or bits are skipped."""
    with reading("VTU grid"):
        file = _File(content)
        if (kind := file.root.get("type")) != "UnstructuredGrid" and kind:
            raise InputError(f"The file holds VTK's {kind}, not an UnstructuredGrid. Convert it, and save it as .vtu.")
        pieces = file.root.findall("UnstructuredGrid/Piece")
        grids = [file.grid(piece) for piece in pieces if int(piece.attrib["NumberOfPoints"])]
    if not grids:
        raise InputError("The file holds no points. Export it again.")
    return grids


class _File:
    def __init__(self, content: bytes) -> None:
        self._appended, self._raw = memoryview(b""), False
        # Raw appended bytes are no XML.
        if opening := re.search(rb"<AppendedData([^>]*)>\s*_", content):
            self._appended = memoryview(content)[opening.end() : content.rindex(b"</AppendedData>")]
            self._raw = b"base64" not in opening[1]
            content = content[: opening.start()] + b"</VTKFile>"
        self.root = fromstring(content.lstrip())
        self._big_endian = self.root.get("byte_order") == "BigEndian"
        self._header = self._dtype(self.root.get("header_type", "UInt32"))
        self._compressor = self.root.get("compressor")
        offsets = sorted({int(each.attrib["offset"]) for each in self.root.iter() if "offset" in each.attrib})
        self._ends = dict(zip(offsets, [*offsets[1:], len(self._appended)], strict=False))

    def grid(self, piece: Element) -> Grid:
        point_count, cell_count = int(piece.attrib["NumberOfPoints"]), int(piece.get("NumberOfCells", 0))
        (points,) = piece.findall("Points/DataArray")
        arrays = {each.get("Name"): each for each in piece.findall("Cells/DataArray")}
        connectivity, offsets, types = (
            self._values(arrays[name]).astype(np.int64) if cell_count else np.arange(0)
            for name in ("connectivity", "offsets", "types")
        )
        sizes = np.diff(offsets.reshape(cell_count), prepend=0)
        if (sizes < 0).any() or sizes.sum() > len(connectivity):
            raise ValueError("the offsets do not fit the connectivity")
        if connectivity.size and not 0 <= connectivity.min() <= connectivity.max() < point_count:
            raise InputError(f"A cell refers to a node outside 0 to {point_count - 1}. Correct it.")
        return Grid(
            self._values(points).astype(float).reshape(point_count, int(points.get("NumberOfComponents", 3))),
            connectivity[: sizes.sum()],
            sizes,
            types.reshape(cell_count),
            self._arrays(piece.findall("PointData/DataArray"), point_count),
            self._arrays(piece.findall("CellData/DataArray"), cell_count),
        )

    def _arrays(self, elements: list[Element], count: int) -> dict[str, Array]:
        arrays = {}
        for each in elements:
            if _NUMBERS.fullmatch(each.attrib["type"]):
                width = int(each.get("NumberOfComponents") or 1)
                arrays[each.attrib["Name"]] = self._values(each).reshape((count, width) if width > 1 else count)
        return arrays

    def _dtype(self, name: str) -> np.dtype:
        if not _NUMBERS.fullmatch(name):
            raise ValueError(f"{name} is no type of number")
        return np.dtype(name.lower()).newbyteorder(">" if self._big_endian else "<")

    def _values(self, array: Element) -> Array:
        stored, form = self._dtype(array.attrib["type"]), array.get("format", "ascii")
        native = stored.newbyteorder("=")
        if form == "ascii":
            return np.fromstring((array.text or "").strip(), dtype=native, sep=" ")
        if form == "appended":
            start = int(array.attrib["offset"])
            data = bytes(self._appended[start : self._ends[start]])
        else:
            data = (array.text or "").encode()
        if form != "appended" or not self._raw:
            # The header may be encoded by itself, with its own padding.
            data = b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(data.split()))))
        return np.frombuffer(self._unpack(data), stored).astype(native)

    def _unpack(self, data: bytes) -> bytes:
        """The header is the length, or else the blocks' count, full size, last size and compressed sizes."""
        first = int(np.frombuffer(data, self._header, 1)[0])
        if not self._compressor:
            return data[self._header.itemsize :][:first]
        if not first:
            return b""
        _, size, _, *packed = np.frombuffer(data, self._header, 3 + first).tolist()
        edges = np.cumsum([(3 + first) * self._header.itemsize, *packed])
        return b"".join(self._decompress(data[start:end], size) for start, end in pairwise(edges))

    def _decompress(self, block: bytes, most: int) -> bytes:
        if self._compressor == "vtkZLibDataCompressor":
            return zlib.decompress(block)
        if self._compressor == "vtkLZMADataCompressor":
            return lzma.decompress(block)
        if self._compressor == "vtkLZ4DataCompressor":
            import lz4.block

            return lz4.block.decompress(block, uncompressed_size=most)
        raise InputError(f"The compressor {self._compressor} is not supported. Save the file with zlib, or with none.")
