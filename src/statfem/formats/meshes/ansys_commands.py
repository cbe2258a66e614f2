"""The commands around the blocks of an Ansys archive: element types, and what we must refuse."""

import re
from dataclasses import dataclass, field
from string import ascii_uppercase

from statfem.errors import InputError

_GIVEN_BY_THE_CASE = {
    "materials": "MP MPTEMP MPDATA TB TBTEMP TBDATA TBPT TBFIELD",
    "supports": "D DBLOCK",
    "loads": "F FBLOCK SF SFE SFEBLOCK SFCONTROL BF BFE BFBLOCK BFEBLOCK IC INISTATE",
}
_NOT_READ = {name: what for what, names in _GIVEN_BY_THE_CASE.items() for name in names.split()}
# The blocks' own lines, parameters, selections, local axes, solver settings, and loads that every archive lists.
_HARMLESS = """NBLOCK EBLOCK CMBLOCK RLBLOCK ETBLOCK CMGRP /PREP7 /NOPR /GO /GOPR /BATCH /CONFIG
    /UNITS /NOLIST /SOLU /POST1 /WB /FILNAME /EOF FINISH *IF *ELSE *ENDIF *SET *DIM *GET *PREAD END NUMOFF DOF TYPE
    MAT REAL SECNUM ESYS CSYS LOCAL CSCIR CM CMSEL NSEL ESEL ALLSEL SECTYPE SECDATA SECOFFSET SECCONTROL SECBLOCK SHPP
    ETCONTROL ANTYPE MODOPT MODCONTROL QRDOPT MXPAND BUCOPT TRNOPT HROPT HARFRQ NLGEOM NROPT EQSLV SOLCONTROL PSTRES
    SSTIF LUMPM EXTOPT TREF TUNIF TOFFST IRLF BFUNIF ACEL OMEGA DOMEGA CGLOC CGOMEGA DCGOMG KUSE TIME TIMINT TINTP
    ALPHAD BETAD DMPRAT DMPSTR CRPLIM NCNV NEQIT ERESX AUTOTS NSUBST DELTIM KBC CNVTOL LNSRCH PRED CUTCONTROL OUTRES
    OUTPR RESCONTROL SOLVE SAVE"""
_COUPLINGS = ("CE", "CP", "CERIG", "CEINTF", "CPINTF", "RBE3", "CEBLOCK", "CPBLOCK")
_KNOWN = ["ET", "KEYOPT", "R", "N", "EN", *_NOT_READ, *_HARMLESS.split(), *_COUPLINGS]
_WRITE_AGAIN = "Write the mesh with CDWRITE, in the blocked form"


@dataclass
class ElementType:
    number: int  # 185 for SOLID185
    options: dict[int, int]  # the key options, by their number


@dataclass
class Commands:
    types: dict[int, ElementType] = field(default_factory=dict)
    constants: dict[int, float] = field(default_factory=dict)  # the first real constant of each set
    not_read: list[str] = field(default_factory=list)
    node_count: int = 0  # of the rows in the blocks
    element_rows: int = 0
    has_other_blocks: bool = False  # of elements, but not in the form for solids


def read_commands(text: str) -> Commands:
    """Any command that could change the solution and is neither read nor given by the case is refused."""
    commands = Commands()
    found = list(re.finditer(r"(?m)^[ \t]*([A-Za-z/*][^!\n]*)", text))
    for match, end in zip(found, [*(each.start() for each in found[1:]), len(text)], strict=False):
        try:
            line = match[1].upper()
            for command in filter(str.strip, [] if line.startswith(("/COM", "/TIT", "/STIT")) else line.split("$")):
                _read(commands, [cell.strip() for cell in command.split(",")], text[match.end() : end])
        except (ValueError, KeyError, IndexError) as error:
            place = f"line {text.count(chr(10), 0, match.start()) + 1}"
            reason = error if isinstance(error, InputError) else f"'{match[1]:.60}' cannot be read. {_WRITE_AGAIN}."
            raise InputError(f"{place}: {reason}") from None
    return commands


def _read(commands: Commands, cells: list[str], data: str) -> None:
    written = cells[0].split()[0]
    # Four letters of a command suffice.
    name = written if written in _KNOWN else next((n for n in _KNOWN if written[3:] and n.startswith(written)), written)
    if name == "ET":
        options = {k: int(value or 0) for k, value in enumerate(cells[3:9], 1)}
        commands.types[int(cells[1])] = ElementType(int(cells[2].lstrip(ascii_uppercase)), options)
    elif name == "KEYOPT":
        commands.types[int(cells[1])].options[int(cells[2])] = int(cells[3] or 0)
    elif name == "ETBLOCK":
        for own, number, *values in (map(int, row.split()) for row in _rows(data)):
            commands.types[own] = ElementType(number, dict(enumerate(values, 1)))
    elif name == "R":
        commands.constants[int(cells[1])] = float([*cells, ""][2] or 0)
    elif name == "NBLOCK":
        commands.node_count += len(_rows(data))
    elif name == "CMBLOCK":
        if sum(len(row.split()) for row in data.split("\n")[2:]) < int(cells[3]):
            raise InputError("This component is shorter than it announces. The file may be cut off: export it again.")
    elif name == "EBLOCK":
        if not re.search(r"(?m)^ *-1 *$", data):
            raise InputError("This EBLOCK never ends. The file may be cut off: export it again.")
        if cells[2:3] == ["SOLID"]:
            commands.element_rows += len(_rows(data))
        else:
            commands.has_other_blocks = True
    elif name in ("N", "EN"):
        if cells[2:4] not in (["LOC", "-1"], ["ATTR", "-1"]):  # which only end a block
            raise InputError(f"Nodes and elements outside blocks are not supported. {_WRITE_AGAIN}.")
    elif name in _NOT_READ:
        commands.not_read.append(_NOT_READ[name])
    elif name in _COUPLINGS:
        raise InputError(f"{name} couples nodes, which is not supported. Remove it, and merge the parts into one mesh.")
    elif name not in _KNOWN and not re.fullmatch(r"\w+ *=.*", cells[0]):
        raise InputError(
            f"The command {name:.60} is not known here, and could change the solution. {_WRITE_AGAIN}; "
            "if it does not matter, make it a comment, with ! in front."
        )


def _rows(data: str) -> list[str]:
    """The lines of a block, between its format and the −1 that may end it."""
    lines = (line.strip() for line in data.split("\n")[1:])
    return [line for line in lines if line[:1].isdecimal()]
