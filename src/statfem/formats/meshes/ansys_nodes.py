"""The nodes of an Ansys archive, from the columns that the format of their block states.

mapdl-archive is not used for them: it misreads layouts other than that of CDWRITE.
"""

import re
from dataclasses import dataclass, field

from statfem.errors import InputError

_FORMAT = re.compile(r"(?i)\((\d?)i(\d\d?),(?:1p,?)?(\d?)[defg](\d\d?)\.\d+(?:e\d)?\)")


@dataclass
class Nodes:
    ids: list[int] = field(default_factory=list)
    points: list[list[float]] = field(default_factory=list)
    has_local_axes: bool = False

    def add_block(self, data: str) -> None:
        """`data` is what follows NBLOCK. Blank columns are zero."""
        lines = (line.partition("!")[0].rstrip() for line in data.split("\n"))
        layout, *rows = (line for line in lines if line and line.strip() != "-1")
        if not (match := _FORMAT.fullmatch(layout.replace(" ", ""))):
            raise InputError(f"The nodes' format '{layout:.60}' is not supported. Write the mesh with CDWRITE.")
        integers, id_width, reals, width = (int(each or 1) for each in match.groups())
        starts = range(integers * id_width, integers * id_width + reals * width, width)
        for row in rows:
            try:
                self.ids.append(int(row[:id_width]))
                values = [_real(row[start : start + width]) for start in starts]
            except ValueError:
                raise InputError(
                    f"The node '{row.strip():.80}' does not keep to the format {layout}. Write the mesh with CDWRITE."
                ) from None
            self.points.append([*values, 0.0, 0.0][:3])
            self.has_local_axes |= any(values[3:])


def _real(column: str) -> float:
    """Fortran would scale digits without a decimal point, which their writer hardly meant. They are refused."""
    value = float(column.upper().replace("D", "E").strip() or 0)
    if value and "." not in column:
        raise ValueError(column)
    return value
