"""The `.dat` file that CalculiX writes for `*NODE PRINT` with U, and `*EL PRINT` with S."""

import re

import numpy as np

from statfem.arrays import Array
from statfem.errors import InputError
from statfem.formats.calculix_printouts import Printout, final_printout

_SIGNATURE = re.compile(
    r"^ *(\w[^\n]*?for set \S+ and time +\S+|E I G E N V A L U E .*|B U C K L I N G .*) *$", re.MULTILINE
)
_COLUMNS = {
    "displacements": ("node", "ux", "uy", "uz"),
    "stresses": ("cell", "point", "sxx", "syy", "szz", "sxy", "sxz", "syz"),
}
# After a node's values, G marks the global frame. After a stress, any word is the name of an orientation.
_GLOBAL_MARKS = {"displacements": {"", "G"}, "stresses": {""}}


def is_calculix(text: str) -> bool:
    return _SIGNATURE.search(text) is not None


def read_dat(text: str) -> tuple[dict[str, Array], dict[str, Array] | None]:
    """The columns by node, and by integration point if there are any, in the final state."""
    if not text.endswith("\n"):
        raise InputError("The file is cut off. Check the solver's log, and the room on the disk.")
    printout = final_printout(text)
    nodes, points = _columns(printout, "displacements"), _columns(printout, "stresses")
    if nodes is None:
        raise InputError("There are no displacements at the last time. Add `*NODE PRINT` with U for all nodes.")
    return nodes, points


def _columns(printout: Printout, quantity: str) -> dict[str, Array] | None:
    """Sorted by id and point. A node or cell that two printed sets share counts once."""
    blocks, names = [block for block in printout if block.quantity == quantity], _COLUMNS[quantity]
    if not blocks:
        return None
    rows = [row for block in blocks for row in block.rows]
    if {" ".join(row[len(names) :]) for row in rows} - _GLOBAL_MARKS[quantity]:
        raise InputError("Some values are in a local frame. Add GLOBAL=YES to `*NODE PRINT` and `*EL PRINT`.")
    try:
        table = np.array([row[: len(names)] for row in rows], dtype=float).reshape(len(rows), len(names))
    except ValueError:
        raise InputError(f"A row does not hold the numbers {', '.join(names)}. Check the solver's log.") from None
    return dict(zip(names, np.unique(table, axis=0).T, strict=True))
