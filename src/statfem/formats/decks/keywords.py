"""The keywords and parameters of a deck that are honoured, or have no effect on a static solution. The rest are
refused."""

from collections.abc import Iterator

from statfem.errors import InputError
from statfem.formats.meshes.abaqus_deck import Keyword, name_key
from statfem.formats.meshes.abaqus_elements import element_type
from statfem.formats.meshes.abaqus_keywords import WRITE_OUT, check_keyword, keyword_names

THROUGH_COMMAND = "run the deck in its own solver with a model's `command`, as docs/how-to/solvers.md shows"
_MOST_SHOWN = 6

_OF_THE_MESH = keyword_names(
    "PART, END PART, ASSEMBLY, END ASSEMBLY, INSTANCE, END INSTANCE, NODE, ELEMENT, NSET, ELSET, SYSTEM"
)
_SCALED = "OP=NEW|MOD, AMPLITUDE, TIME DELAY"
# Each parameter may list the values that it can have. An empty one stands for the bare parameter.
_PARAMETERS = {
    "SURFACE": "NAME, TYPE=ELEMENT|NODE, INTERNAL, TRIM",
    "MATERIAL": "NAME",
    "ELASTIC": "TYPE",
    "HYPERELASTIC": "NEO HOOKE, MOONEY-RIVLIN, YEOH, POLYNOMIAL, REDUCED POLYNOMIAL, N=1|2|3",
    "DENSITY": "",
    "EXPANSION": "TYPE=ISO|ISOTROPIC, ZERO",
    "ORIENTATION": "NAME, SYSTEM=R|RECTANGULAR|C|CYLINDRICAL, DEFINITION=COORDINATES",
    "TRANSFORM": "NSET, TYPE=R|C",
    "SOLID SECTION": "ELSET, MATERIAL, ORIENTATION, OFFSET",
    "SHELL SECTION": "ELSET, MATERIAL, ORIENTATION, OFFSET, SECTION INTEGRATION",
    "BEAM SECTION": "ELSET, MATERIAL, SECTION, OFFSET1, OFFSET2, POISSON, TEMPERATURE=GRADIENTS",
    "BEAM GENERAL SECTION": "ELSET, MATERIAL, SECTION, OFFSET1, OFFSET2, POISSON, DENSITY",
    "SPRING": "ELSET, ORIENTATION",
    "EQUATION": "INPUT",
    "MPC": "",
    "TIE": "NAME, POSITION TOLERANCE, ADJUST=YES|NO, TYPE=SURFACE TO SURFACE|NODE TO SURFACE",
    "RIGID BODY": "NSET, ELSET, PIN NSET, TIE NSET, REF NODE, ROT NODE",
    "COUPLING": "CONSTRAINT NAME, REF NODE, SURFACE",
    "KINEMATIC": "",
    "DISTRIBUTING": "WEIGHTING METHOD=UNIFORM, COUPLING=CONTINUUM",
    "KINEMATIC COUPLING": "REF NODE",
    "DISTRIBUTING COUPLING": "ELSET",
    "AMPLITUDE": "NAME, INPUT, TIME=STEP TIME|TOTAL TIME, DEFINITION=TABULAR|SMOOTH STEP, VALUE=RELATIVE, SMOOTH",
    "INITIAL CONDITIONS": "TYPE=TEMPERATURE",
    "STEP": "NAME, NLGEOM=|YES|NO, INC, INCF, AMPLITUDE=RAMP|STEP, EXTRAPOLATION, UNSYMM, SOLVER, CONVERT SDI",
    "END STEP": "",
    "STATIC": "SOLVER, DIRECT=",
    "BOUNDARY": f"{_SCALED}, TYPE=DISPLACEMENT, FIXED=",
    "CLOAD": _SCALED,
    "DLOAD": f"{_SCALED}, FOLLOWER=YES|NO, CONSTANT RESULTANT=YES|NO",
    "DSLOAD": f"{_SCALED}, FOLLOWER=YES|NO, CONSTANT RESULTANT=YES|NO",
    "TEMPERATURE": "OP=NEW|MOD",
    "RESTART": "WRITE, FREQUENCY, OVERLAY, NUMBER INTERVAL, TIME MARKS",
}
_HONOURED = {
    name_key(keyword): {key: values for key, *values in (name_key(each).split("=") for each in parameters.split(","))}
    for keyword, parameters in _PARAMETERS.items()
}
_WITHOUT_DATA = keyword_names(
    "MATERIAL, RIGID BODY, COUPLING, END STEP, RESTART, PART, END PART, ASSEMBLY, END ASSEMBLY, END INSTANCE"
)

# Output, the solver's settings, and properties that act only through steps, loads or elements that are refused.
_WITHOUT_EFFECT = keyword_names(
    """HEADING, PREPRINT, PHYSICAL CONSTANTS, TIME POINTS, CONTROLS, SOLVER CONTROLS, SOLUTION TECHNIQUE, OUTPUT,
    NODE OUTPUT, ELEMENT OUTPUT, CONTACT OUTPUT, ENERGY OUTPUT, INTEGRATED OUTPUT, NODE PRINT, EL PRINT, FACE PRINT,
    SECTION PRINT, CONTACT PRINT, ENERGY PRINT, NODE FILE, EL FILE, CONTACT FILE, ENERGY FILE, SECTION FILE,
    FILE FORMAT, PRINT, MONITOR, CONDUCTIVITY, SPECIFIC HEAT, DAMPING, LATENT HEAT, ELECTRICAL CONDUCTIVITY,
    MAGNETIC PERMEABILITY, MEMBRANE SECTION"""
)
_REASONS = {
    "Contact is not supported. Put a *TIE in its place": """CONTACT, CONTACT PAIR, SURFACE INTERACTION, GAP,
        SURFACE BEHAVIOR, FRICTION, CHANGE FRICTION, CHANGE SURFACE BEHAVIOR, CLEARANCE, CONTACT DAMPING""",
    "Only elastic materials are supported. Remove it if the part stays elastic": """PLASTIC, CREEP, CYCLIC HARDENING,
        DEFORMATION PLASTICITY, VISCOELASTIC, DRUCKER PRAGER, MOHR COULOMB, DAMAGE INITIATION, CHANGE PLASTIC""",
    "A user's routine cannot run here. Use *ELASTIC or *HYPERELASTIC": "USER MATERIAL, DEPVAR",
    "Only *STATIC steps are supported. Remove this step": """DYNAMIC, FREQUENCY, COMPLEX FREQUENCY, BUCKLE, VISCO,
        MODAL DYNAMIC, STEADY STATE DYNAMICS, HEAT TRANSFER, COUPLED TEMPERATURE-DISPLACEMENT, CFD, SENSITIVITY,
        UNCOUPLED TEMPERATURE-DISPLACEMENT, ELECTROMAGNETICS, GREEN, NO ANALYSIS, SUBSTRUCTURE GENERATE""",
    "This is not supported. Give each thickness a section of its own": "NODAL THICKNESS",
    f"This is not supported. {WRITE_OUT}": "NGEN, NFILL, NCOPY, NMAP, ELGEN, ELCOPY",
}
_REFUSED = {name: reason for reason, names in _REASONS.items() for name in keyword_names(names)}


def refusal(where: str, problem: str) -> InputError:
    """For what the deck may well mean, but a case cannot say. `problem` ends in a remedy, without a full stop."""
    return InputError(f"{where}: {problem}, or {THROUGH_COMMAND}.")


def check_keywords(keywords: list[Keyword]) -> None:
    """One message names the first place of each problem, so that the user sees at once what the deck would need."""
    found: dict[tuple[str, str], str] = {}
    for keyword in keywords:
        for problem in _problems(keyword):
            found.setdefault((keyword.name, problem), f"{keyword.where}: {problem}")
    if found:
        weightiest = [found[key] for key in sorted(found, key=lambda key: key[0] not in _REFUSED)]
        more = [f"{len(found) - _MOST_SHOWN} more are not shown."] if len(found) > _MOST_SHOWN else []
        raise InputError("\n  ".join([*weightiest[:_MOST_SHOWN], *more, f"To keep it as it is, {THROUGH_COMMAND}."]))


def _problems(keyword: Keyword) -> Iterator[str]:
    name = keyword.name
    if name in _WITHOUT_DATA and keyword.lines:
        yield f"It takes no data, but {keyword.lines[0][0]} holds some. Remove that."
    if name in _OF_THE_MESH:
        yield from _mesh_problems(keyword)
    elif name in _HONOURED:
        for parameter, value in keyword.options.items():
            if parameter not in _HONOURED[name]:
                yield f"The parameter {parameter:.60} is not supported. Remove it if it does not matter."
            elif (values := _HONOURED[name][parameter]) and name_key(value) not in values[0].split("|"):
                yield f"{parameter}={value:.60} is not supported. Remove it if it does not matter."
    elif name not in _WITHOUT_EFFECT:
        yield _REFUSED.get(name, "This is not supported. Remove it if it does not matter") + "."


def _mesh_problems(keyword: Keyword) -> Iterator[str]:
    if keyword.name == "SYSTEM" and keyword.lines:
        yield f"This is not supported. {WRITE_OUT}."
    try:
        check_keyword(keyword.name, keyword.written, keyword.options)
        if keyword.name == "ELEMENT" and keyword.lines:
            element_type(keyword.required("TYPE"), keyword.place)
    except InputError as error:
        yield str(error).removeprefix(f"{keyword.place}: ")
