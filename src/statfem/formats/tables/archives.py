"""Take a table out of a zip, gzip, bzip2 or xz file."""

import bz2
import gzip
import io
import lzma
import zipfile
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

from statfem.errors import InputError
from statfem.formats.tables.parts import choose_part

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ\x00": lzma}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_DOCUMENTS = {
    "xl/workbook.bin": "a binary Excel workbook (xlsb)",
    "content.xml": "an OpenDocument file (ods)",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "an Apple Numbers file",
}
LARGEST = 1_000_000_000  # bytes of text, so that Arrow can hold them in one array even as UTF-8


@dataclass(frozen=True)
class Unpacked:
    """`sheet` is what remains of that option for the member itself."""

    name: str
    content: bytes
    sheet: str | None
    notes: list[str] = field(default_factory=list)


def is_workbook(content: bytes) -> bool:
    return content.startswith(_ZIP) and "[Content_Types].xml" in _names(content)


def unpack(name: str, content: bytes, sheet: str | None) -> Unpacked | None:
    """None if this is no archive. A workbook is none."""
    for signature, module in _STREAMS.items():
        if content.startswith(signature) and (module is not bz2 or content[4:10] == b"1AY&SY"):
            return Unpacked(PurePosixPath(name).stem, _inflate(lambda m=module: m.open(io.BytesIO(content))), sheet)
    if not content.startswith(_ZIP):
        return None
    names = _names(content)
    kind = next((kind for member, kind in _DOCUMENTS.items() if member in names), None)
    if kind or (names and all(each.endswith(".npy") for each in names)):
        raise InputError(f"This is {kind or 'a NumPy archive (npz)'}, which is not read. Save it as xlsx or CSV.")
    if is_workbook(content):
        return None
    files = [each for each in names if not each.endswith("/") and not PurePosixPath(each).name.startswith(".")]
    if len(files) == 1 and sheet != files[0]:
        chosen, notes = files[0], list[str]()
    else:
        scores = {each: int(not PurePosixPath(each).name.lower().startswith(("readme", "licen"))) for each in files}
        (chosen, notes), sheet = choose_part("member of the archive", files, scores, sheet), None
    return Unpacked(chosen, _inflate(lambda: zipfile.ZipFile(io.BytesIO(content)).open(chosen)), sheet, notes)


def _names(content: bytes) -> list[str]:
    try:
        return zipfile.ZipFile(io.BytesIO(content)).namelist()
    except Exception as error:  # a damaged archive can fail in any way
        raise InputError(f"The archive or workbook cannot be read ({error}). Save or copy it again.") from None


def _inflate(opened: Any) -> bytes:
    buffer = io.BytesIO()
    try:
        with opened() as stream:
            while buffer.tell() <= LARGEST and (block := stream.read(1 << 24)):
                buffer.write(block)
    except Exception as error:  # likewise
        raise InputError(f"The archive cannot be unpacked ({error}). Unpack it yourself, or copy it again.") from None
    if buffer.tell() > LARGEST:
        raise InputError(f"The archive holds more than {LARGEST / 1e9:g} GB. Export fewer rows.")
    return buffer.getvalue()
