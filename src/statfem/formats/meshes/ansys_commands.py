"""The commands around the blocks of an Ansys archive: element types, and what we must refuse."""

import re
from dataclasses import dataclass, field
from string import ascii_uppercase

from statfem.errors import InputError
from statfem.formats.meshes.ansys_nodes import Nodes
from statfem.mesh.mesh import WARNING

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
    OUTPR RESCONTROL SOLVE SAVE *ELSEIF"""
_COUPLINGS = ("CE", "CP", "CERIG", "CEINTF", "CPINTF", "RBE3", "CEBLOCK", "CPBLOCK")
_KNOWN = ["ET", "KEYOPT", "R", "N", "EN", *_NOT_READ, *_HARMLESS.split(), *_COUPLINGS]
_ACTED_ON = ("ET", "KEYOPT", "R", "NBLOCK", "EBLOCK", "CMBLOCK", "RLBLOCK", "ETBLOCK", "/EOF")
_COMMENTS = ("/COM", "/TIT", "/STIT", "C***")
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
    notes: list[str] = field(default_factory=list)
    nodes: Nodes = field(default_factory=Nodes)
    element_rows: int = 0  # in the blocks
    selected_components: set[str] = field(default_factory=set)  # last defined by a selection, not by a block
    element_components: set[str] = field(default_factory=set)
    has_selection: bool = False  # of elements
    open_conditions: int = 0
    end: int | None = None  # where /EOF stands in the text
    has_other_blocks: bool = False  # of elements, but not in the form for solids


def read_commands(text: str) -> Commands:
    """Any command that could change the solution and is neither read nor given by the case is refused."""
    commands = Commands()
    found = list(re.finditer(r"(?m)^[ \t]*([A-Za-z/*][^!\n]*)", text))
    for match, end in zip(found, [*(each.start() for each in found[1:]), len(text)], strict=False):
        try:
            for command in filter(None, map(str.strip, match[1].upper().split("$"))):
                if command.startswith(_COMMENTS):
                    break
                cells = [cell.strip() for cell in command.split(",")]
                name = _in_full(cells[0].split()[0])
                _follow_conditions(commands, name, cells)
                if name == "/EOF":
                    commands.end = match.start()
                    if end < len(text):
                        commands.notes.append("What follows /EOF is skipped, as in Ansys.")
                    return commands
                _follow_selections(commands, name, cells)
                _read(commands, name, cells, text[match.end() : end])
        except (ValueError, KeyError, IndexError) as error:
            place = f"line {text.count(chr(10), 0, match.start()) + 1}"
            reason = error if isinstance(error, InputError) else f"'{match[1]:.60}' cannot be read. {_WRITE_AGAIN}."
            raise InputError(f"{place}: {reason}") from None
    return commands


def _in_full(written: str) -> str:
    """Four letters of a command suffice."""
    return written if written in _KNOWN else next((n for n in _KNOWN if written[3:] and n.startswith(written)), written)


def _follow_conditions(commands: Commands, name: str, cells: list[str]) -> None:
    """Conditions are not evaluated, so nothing that is read may depend on one."""
    if name == "*IF":
        if "THEN" not in cells:
            raise InputError(f"This *IF may skip commands, and conditions are not evaluated here. {_WRITE_AGAIN}.")
        commands.open_conditions += 1
    elif name == "*ENDIF":
        commands.open_conditions = max(commands.open_conditions - 1, 0)
    elif commands.open_conditions and name in _ACTED_ON:
        raise InputError(
            f"{name} stands within *IF, and conditions are not evaluated here. Keep only the commands that apply."
        )


def _follow_selections(commands: Commands, name: str, cells: list[str]) -> None:
    """Nor are selections evaluated. Keep track of what depends on one."""
    first, second = [*cells, "", ""][1:3]
    if name in ("CM", "CMGRP"):
        commands.selected_components.add(first)
    elif name == "CMBLOCK":
        commands.selected_components.discard(first)
    if name in ("CM", "CMBLOCK") and second.startswith("ELEM"):
        commands.element_components.add(first)
    elif name == "ESEL" or (name == "CMSEL" and second in commands.element_components):
        commands.has_selection = first != "ALL"
    elif name == "ALLSEL" and first in ("", "ALL"):
        commands.has_selection = False
    elif name == "SOLVE" and commands.has_selection:
        commands.notes.append(
            f"{WARNING}The file solves a selection of its elements, but all of them carry load here. "
            "Export only those that should."
        )


def _read(commands: Commands, name: str, cells: list[str], data: str) -> None:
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
        commands.nodes.add_block(data)
    elif name == "NUMOFF":
        if commands.nodes.ids:
            raise InputError(f"NUMOFF renumbers what was read before it, which is not supported. {_WRITE_AGAIN}.")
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
