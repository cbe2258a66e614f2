"""What each keyword of an Abaqus or CalculiX input file means to us. One that is not listed here is refused."""

from collections.abc import Collection

from statfem.errors import InputError


def _names(text: str) -> dict[str, str]:
    """Each name without its blanks, and as the manuals spell it."""
    return {"".join(name.split()): " ".join(name.split()) for name in text.split(",") if name}


# The keywords that are read, with the parameters that are read or cannot matter.
_PARAMETERS = {
    "INCLUDE": "INPUT",
    "PART": "NAME",
    "ASSEMBLY": "NAME",
    "INSTANCE": "NAME, PART",
    "END PART": "",
    "END ASSEMBLY": "",
    "END INSTANCE": "",
    "NODE": "NSET, INPUT, SYSTEM",
    "ELEMENT": "TYPE, ELSET, INPUT",
    "NSET": "NSET, ELSET, GENERATE, INSTANCE, INTERNAL, UNSORTED, FREQUENCY",
    "ELSET": "ELSET, GENERATE, INSTANCE, INTERNAL, UNSORTED",
    "SURFACE": "NAME, TYPE, COMBINE, INTERNAL, TRIM, PROPERTY, FILLET RADIUS, REGION TYPE",
    "SOLID SECTION": "ELSET, MATERIAL, NODAL THICKNESS, ORIENTATION, CONTROLS, OFFSET, STACK DIRECTION",
    "MEMBRANE SECTION": "ELSET, MATERIAL, NODAL THICKNESS, ORIENTATION, CONTROLS, OFFSET, POISSON, DENSITY",
    "NODAL THICKNESS": "INPUT",
    "SYSTEM": "",  # without data, it restores the global axes
}
_READ = {name: _names(parameters) for keyword, parameters in _PARAMETERS.items() for name in _names(keyword)}

_GIVEN_BY_THE_CASE = {
    "materials": """MATERIAL, ELASTIC, PLASTIC, DENSITY, EXPANSION, CONDUCTIVITY, SPECIFIC HEAT, DAMPING, CREEP,
        HYPERELASTIC, HYPERFOAM, HYPOELASTIC, ANISOTROPIC HYPERELASTIC, VISCOELASTIC, VISCOUS, MULLINS EFFECT,
        UNIAXIAL TEST DATA, BIAXIAL TEST DATA, PLANAR TEST DATA, VOLUMETRIC TEST DATA, SHEAR TEST DATA,
        COMBINED TEST DATA, CYCLIC HARDENING, DEFORMATION PLASTICITY, RATE DEPENDENT, POTENTIAL, USER MATERIAL, DEPVAR,
        USER DEFINED FIELD, USER OUTPUT VARIABLES, DAMAGE INITIATION, DAMAGE EVOLUTION, DAMAGE STABILIZATION,
        FAIL STRESS, FAIL STRAIN, SHEAR FAILURE, DRUCKER PRAGER, DRUCKER PRAGER HARDENING, MOHR COULOMB,
        MOHR COULOMB HARDENING, CONCRETE DAMAGED PLASTICITY, CONCRETE COMPRESSION HARDENING,
        CONCRETE TENSION STIFFENING, CONCRETE COMPRESSION DAMAGE, CONCRETE TENSION DAMAGE, CRUSHABLE FOAM,
        CRUSHABLE FOAM HARDENING, POROUS METAL PLASTICITY, LATENT HEAT, INELASTIC HEAT FRACTION, PERMEABILITY,
        ELECTRICAL CONDUCTIVITY, MAGNETIC PERMEABILITY, FLUID CONSTANTS, SPECIFIC GAS CONSTANT, CHANGE MATERIAL,
        CHANGE PLASTIC, CHANGE SOLID SECTION, ORIENTATION, DISTRIBUTION, DISTRIBUTION TABLE""",
    "supports": "BOUNDARY, BOUNDARYF, SUBMODEL, BASE MOTION",
    "loads": """CLOAD, DLOAD, DSLOAD, TEMPERATURE, FIELD, CFLUX, DFLUX, DSFLUX, FILM, SFILM, CFILM, RADIATE, SRADIATE,
        CRADIATE, MASS FLOW, INERTIA RELIEF""",
    "initial conditions": "INITIAL CONDITIONS, INITIAL STRAIN INCREASE",
    "local axes of nodes": "TRANSFORM, TRANSFORMF",
}
NOT_READ = {name: what for what, names in _GIVEN_BY_THE_CASE.items() for name in _names(names)}

# Steps, solver settings, output, and properties that act only through a keyword that is refused.
_HARMLESS = _names(
    """HEADING, PREPRINT, PARAMETER, PHYSICAL CONSTANTS, AMPLITUDE, TIME POINTS, RESTART, STEP, END STEP, LOAD CASE,
    END LOAD CASE, STATIC, DYNAMIC, VISCO, BUCKLE, FREQUENCY, COMPLEX FREQUENCY, MODAL DYNAMIC, MODAL DAMPING,
    GLOBAL DAMPING, SELECT EIGENMODES, STEADY STATE DYNAMICS, HEAT TRANSFER, COUPLED TEMPERATURE-DISPLACEMENT,
    UNCOUPLED TEMPERATURE-DISPLACEMENT, DYNAMIC TEMPERATURE-DISPLACEMENT, GEOSTATIC, SOILS, ELECTROMAGNETICS, CFD,
    GREEN, NO ANALYSIS, SENSITIVITY, DESIGN VARIABLES, DESIGN RESPONSE, OBJECTIVE, SUBSTRUCTURE GENERATE,
    SUBSTRUCTURE MATRIX OUTPUT, RETAINED NODAL DOFS, MATRIX GENERATE, MATRIX OUTPUT, VIEWFACTOR, VALUES AT INFINITY,
    CONTROLS, SOLVER CONTROLS, SOLUTION TECHNIQUE, SECTION CONTROLS, HOURGLASS STIFFNESS, BULK VISCOSITY,
    FIXED MASS SCALING, VARIABLE MASS SCALING, OUTPUT, NODE OUTPUT, ELEMENT OUTPUT, CONTACT OUTPUT, ENERGY OUTPUT,
    INTEGRATED OUTPUT, MODAL OUTPUT, INCREMENTATION OUTPUT, ELEMENT MATRIX OUTPUT, NODE PRINT, EL PRINT, FACE PRINT,
    SECTION PRINT, CONTACT PRINT, ENERGY PRINT, NODE FILE, EL FILE, CONTACT FILE, ENERGY FILE, SECTION FILE,
    FILE FORMAT, FILE OUTPUT, PRINT, MONITOR, FILTER, CONTOUR INTEGRAL, SURFACE INTERACTION, SURFACE BEHAVIOR,
    FRICTION, CHANGE FRICTION, CHANGE SURFACE BEHAVIOR, CONTACT DAMPING, GAP CONDUCTANCE, GAP HEAT GENERATION"""
)

WRITE_OUT = "Export the mesh with every node and element written out, in global coordinates"
_REMEDIES = {
    "Merge the parts into one mesh with shared nodes, and remove it": """TIE, CONTACT, CONTACT PAIR, EMBEDDED ELEMENT,
        SHELL TO SOLID COUPLING""",
    "Remove it, and give supports and loads on sets in the case": """EQUATION, MPC, COUPLING, KINEMATIC COUPLING,
        DISTRIBUTING COUPLING, RIGID BODY, PRE-TENSION SECTION, FOUNDATION""",
    WRITE_OUT: "NGEN, NFILL, NCOPY, NMAP, ELGEN, ELCOPY, IMPORT, IMPERFECTION",
    "Export only the elements that carry load, and remove it": "MODEL CHANGE",
    "Mesh with plane or solid elements, and give them a *SOLID SECTION": "SHELL SECTION, BEAM SECTION",
}
_REFUSED = {name: remedy for remedy, names in _REMEDIES.items() for name in _names(names)}
_KNOWN = _HARMLESS | _names(",".join([*_PARAMETERS, *_GIVEN_BY_THE_CASE.values(), *_REMEDIES.values()]))


def spelling(name: str) -> str:
    return _KNOWN[name]


def full_keyword(name: str) -> str:
    return _in_full(name, _KNOWN)


def full_parameter(keyword: str, name: str) -> str:
    return _in_full(name, _READ.get(keyword, ()))


def _in_full(name: str, known: Collection[str]) -> str:
    """Abaqus takes any beginning of a name that fits only one."""
    fitting = [] if name in known else [each for each in known if each.startswith(name)]
    return fitting[0] if len(fitting) == 1 else name


def check_keyword(name: str, written: str, parameters: Collection[str]) -> None:
    """Refuse what could change the solution and is neither read nor given by the case."""
    if name in _REFUSED:
        raise InputError(f"*{spelling(name)} is not supported. {_REFUSED[name]}.")
    if name not in _KNOWN:
        raise InputError(
            f"*{written:.60} is not known here, and could change the solution. Write it in full if it is abbreviated; "
            "if it does not matter, make it and its data comments, with ** in front."
        )
    for parameter in parameters if name in _READ else ():
        if parameter not in _READ[name]:
            raise InputError(
                f"The parameter {parameter:.60} of *{spelling(name)} is not supported, and could change the solution. "
                "Write it in full if it is abbreviated, or remove it."
            )
