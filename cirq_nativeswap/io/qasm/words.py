"""The words that OpenQASM gives a meaning. The writer needs them without the parser."""

import math

OLD_KEYWORDS = frozenset("OPENQASM barrier creg gate if include measure qreg reset".split())
#: The keywords that version 3 added.
NEW_KEYWORDS = frozenset(
    "angle array bit bool box break cal case complex const continue ctrl def default defcal "
    "defcalgrammar delay duration durationof else end extern false float for gphase im in input "
    "int inv let mutable negctrl nop output pow pragma qubit readonly return stretch switch true "
    "uint void while".split()
)
CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e}
#: Each function, with its name in `math`.
FUNCTIONS = {
    **{name: name for name in ("sin", "cos", "tan", "exp", "log", "sqrt", "floor")},
    **{prefix + f: f"a{f}" for prefix in ("a", "arc") for f in ("sin", "cos", "tan")},
    "ceiling": "ceil",
    "ln": "log",
    "abs": "fabs",
}
