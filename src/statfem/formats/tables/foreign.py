"""Refuse by their names the formats that measurements come in, but that are not read."""

import codecs
import re
from dataclasses import dataclass
from pathlib import PurePath

from statfem.errors import InputError

_EXPORT = "Export the values as CSV or text."
_CORRELATE = "Correlate the images first, and export the displacements as CSV."


@dataclass(frozen=True)
class _Format:
    """`signature` is a pattern for the first bytes. A suffix counts only if the file is not text."""

    name: str
    signature: bytes | None
    suffixes: str = ""
    remedy: str = _EXPORT


_FORMATS = (
    _Format("an old or encrypted Excel file (xls)", rb"\xd0\xcf\x11\xe0", ".xls", "Save it as xlsx or CSV."),
    _Format("a MATLAB file (MAT)", rb"MATLAB \d\.\d MAT-file", ".mat", "Save the values with `writetable`."),
    _Format("an HDF5 file", rb"\x89HDF\r\n", ".h5 .hdf5 .hdf"),
    _Format("a NetCDF file", rb"CDF[\x01\x02\x05]", ".nc"),
    _Format("a NumPy array (npy)", rb"\x93NUMPY", ".npy", "Give the array to `make_readings`, or save it as CSV."),
    _Format("a Python pickle", rb"\x80[\x02-\x05]", ".pkl .pickle"),
    _Format("an Arrow or Feather file", rb"ARROW1\0", ".feather", "Save it as Parquet or CSV."),
    _Format("an SQLite database", rb"SQLite format 3\0"),
    _Format("a binary Campbell file (TOB1, TOB2 or TOB3)", rb'"TOB[123]"', "", "Convert it to TOA5 with CardConvert."),
    _Format("an ASAM MDF file", rb"(MDF     |UnFinMF )\d", ".mdf .mf4"),
    _Format("a Dewesoft file", rb"MULTI_STREAM_FILE", ".dxd .d7d .dxz .d7z"),
    _Format("an imc FAMOS file", rb"\|CF,\d"),
    _Format("a binary DaVis file (vc7 or im7)", None, ".vc7 .im7 .vec .imx .ims", "Export it from DaVis as text."),
    _Format("a binary VIC file", None, ".out .z3d .z2d", "Export it from VIC as CSV."),
    _Format("a binary catman file", rb"[\x92-\x94]\x13..\0\0", "", "Export it from catman as ASCII."),
    _Format("a binary file, such as catman's .bin", None, ".bin"),
    _Format("a PDF document", rb"%PDF-\d"),
    _Format("a PNG image", rb"\x89PNG", remedy=_CORRELATE),
    _Format("a JPEG image", rb"\xff\xd8\xff", remedy=_CORRELATE),
    _Format("a TIFF image", rb"II[*+]\0|MM\0[*+]", ".tif .tiff", _CORRELATE),
    _Format("a BMP or GIF image", rb"BM....\0\0\0\0|GIF8[79]a", remedy=_CORRELATE),
    _Format(
        "a 7z, RAR, tar or Zstandard archive", rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar|\x28\xb5\x2f\xfd", "", "Unpack it."
    ),
    _Format("an XML or HTML document", rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE|html)"),
)


def refuse_foreign(name: str, content: bytes) -> None:
    head = content[:4096]
    wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    binary = not wide and re.search(rb"\0\0\0|[\x01-\x08\x0e-\x19]", head) is not None
    suffix = PurePath(name).suffix.lower() if binary else None
    signed = (each for each in _FORMATS if each.signature and re.match(each.signature, head, re.DOTALL))
    if found := next(signed, None) or next((each for each in _FORMATS if suffix in each.suffixes.split()), None):
        raise InputError(f"This is {found.name}, which is not read as a table. {found.remedy}")
    if binary and len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise InputError(f"This is a binary file of a format that is not known. {_EXPORT}")
