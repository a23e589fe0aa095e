"""The words that OpenQASM gives a meaning. The writer needs them without the parser."""

import math
import unicodedata

OLD_KEYWORDS = frozenset("OPENQASM barrier creg gate if include measure qreg reset".split())
#: The keywords that version 3 added.
NEW_KEYWORDS = frozenset(
    "angle array bit bool box break cal case complex const continue ctrl def default defcal "
    "defcalgrammar delay duration durationof else end extern false float for gphase im in input "
    "int inv let mutable negctrl nop output pow pragma qubit readonly return stretch switch true "
    "uint void while".split()
)
#: The gates that a file has once it includes the standard library of its version.
STANDARD_GATES = {
    2: frozenset(
        "U CX u3 u2 u1 cx id x y z h s sdg t tdg rx ry rz cz cy ch ccx crz cu1 cu3".split()
    ),
    3: frozenset(
        "U CX p x y z h s sdg t tdg sx rx ry rz cx cy cz cp crx cry crz ch swap ccx cswap cu "
        "phase cphase id u1 u2 u3".split()
    ),
}
CONSTANTS = {
    "pi": math.pi,
    "π": math.pi,
    "tau": math.tau,
    "τ": math.tau,
    "euler": math.e,
    "ℇ": math.e,
}
#: Each function, with its name in `math`.
FUNCTIONS = {
    **{name: name for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")},
    **{prefix + f: f"a{f}" for prefix in ("a", "arc") for f in ("sin", "cos", "tan")},
    "ceiling": "ceil",
    "ln": "log",
    "abs": "fabs",
}
_OLD_WORDS = frozenset("opaque pi sin cos tan exp ln sqrt".split())
_LETTERS = ("Lu", "Ll", "Lt", "Lm", "Lo", "Nl")


def is_identifier(name: str) -> bool:
    """Whether a name is spelled as OpenQASM 3 asks."""
    legal = (c in "_0123456789" or unicodedata.category(c) in _LETTERS for c in name)
    return all(legal) and name[:1] not in "0123456789"


def is_taken(name: str, version: int) -> bool:
    """Whether a version of OpenQASM, or its standard library, has a meaning for a name."""
    words = (_OLD_WORDS,) if version == 2 else (NEW_KEYWORDS, CONSTANTS, FUNCTIONS)
    return any(name in own for own in (OLD_KEYWORDS, STANDARD_GATES[version], *words))
