"""The rows that a workbook hides, by hand or through a filter."""

import io
import re
import warnings
import zipfile

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.formats.tables.rows import name_rows

_HIDDEN_ROW = re.compile(rb"""<(\w+:)?row\s[^>]*hidden=["'](1|true)""")


def note_hidden(content: bytes, title: str, lines: Array) -> list[str]:
    """A note on those of a sheet's rows that are hidden. Only a full load shows them, so it is avoided if it can be."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            if not any(_HIDDEN_ROW.search(archive.read(name)) for name in archive.namelist() if name.endswith(".xml")):
                return []
            warnings.simplefilter("ignore")  # about styles and extensions
            sizes = openpyxl.load_workbook(io.BytesIO(content))[title].row_dimensions
    except Exception as error:  # a damaged archive can fail in any way
        raise InputError(f"The workbook cannot be read ({error}). Save it again as xlsx or CSV.") from None
    hidden = lines[np.isin(lines, [line for line, size in sizes.items() if size.hidden])]
    if not len(hidden):
        return []
    return [f"Read although hidden in the sheet: {name_rows(hidden)}. Delete a row to leave it out."]
