"""The words that the format reserves."""

import re

QUADRATIC = (b"QUADOBJ", b"QMATRIX", b"QSECTION")
SECTIONS = (
    *(b"NAME", b"OBJSENSE", b"OBJSENS", b"OBJNAME", b"ROWS", b"COLUMNS", b"RHS", b"RANGES"),
    *(b"BOUNDS", *QUADRATIC, b"ENDATA"),
)
UNSUPPORTED_SECTIONS = {
    b"QCMATRIX": "quadratic constraints",
    b"CSECTION": "conic constraints",
    b"SOS": "special ordered sets",
    b"SETS": "special ordered sets",
    b"INDICATORS": "indicator constraints",
    b"GENCONS": "general constraints",
    b"PWLOBJ": "piecewise-linear objectives",
    b"LAZYCONS": "lazy constraints",
    b"USERCUTS": "user cuts",
}
HEADINGS = frozenset((*SECTIONS, *UNSUPPORTED_SECTIONS))
UNSUPPORTED_BOUNDS = {b"SC": "semicontinuous", b"SI": "semi-integer"}
MAXIMIZES = {
    **dict.fromkeys((b"MAX", b"MAXIMIZE", b"MAXIMISE"), True),
    **dict.fromkeys((b"MIN", b"MINIMIZE", b"MINIMISE"), False),
}
HIGHS_BOUND_SET = b"BOUND"
PULP_MAXIMIZES = re.compile(rb"\s*+(?:\*.*+\s*+)*?\* *+SENSE *+: *+MAX", re.IGNORECASE)
OPENING = re.compile(rb"\s*+(?:\*.*+\s*+)*+(?:%b)\b" % b"|".join(SECTIONS), re.IGNORECASE)
