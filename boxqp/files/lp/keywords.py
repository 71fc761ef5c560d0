"""The words that the format reserves."""

import re

UNSUPPORTED = {
    "semi": "semicontinuous variables",
    "sos": "special ordered sets",
    "lazy": "lazy constraints",
    "cuts": "user cuts",
    "functions": "general constraints",
    "piecewise": "piecewise-linear objectives",
    "scenarios": "scenarios",
    "objectives": "several objectives",
}
# A spelling comes before those that it begins with.
SPELLINGS = {
    "objectives": r"(?:min|max)[a-z]*+ multi-objectives",
    "minimize": r"min(?:imi[sz]e|imum)?",
    "maximize": r"max(?:imi[sz]e|imum)?",
    "rows": r"subject to:?|such that:?|s\.t\.?|st\.?",
    "bounds": r"bounds?",
    "functions": r"gen(?:eral)? constraints?|gencons",
    "general": r"gen(?:erals?)?|int(?:egers?)?",
    "binary": r"bin(?:ary|aries)?",
    "semi": r"semi(?:s|-continuous| continuous)?",
    "sos": r"sos[12]?",
    "lazy": r"lazy constraints",
    "cuts": r"user cuts",
    "piecewise": r"pwl(?:obj)?",
    "scenarios": r"scenario",
    "end": r"end",
}
_GROUPS = (f"(?P<{name}>{pattern})" for name, pattern in SPELLINGS.items())
_ANY = "|".join(_GROUPS).replace(" ", r"[ \t]++").encode()
# Before a colon the word is a label, and before an operator a variable.
HEADING = re.compile(rb"(?:%b)(?=[\s\\\x1a]|\Z)(?![ \t]*+[:<>=^*])" % _ANY, re.IGNORECASE)
LINE_END = re.compile(rb"[ \t\x1a]*+(?:[\n\\]|\Z)")

# How an LP file begins, and no MPS file does.
OPENING = re.compile(
    rb"\s*+(?:\\|/[*/]|(?:m(?:in|ax)(?:imi[sz]e|imum)?|subject|such|s\.?t)\b)", re.IGNORECASE
)
_COMMENTS = rb"\s*+(?:\\.*+\s*+)*?"
LP_SOLVE = re.compile(rb"\s*+(?:/[*/]|m(?:in|ax)[a-z]*+[ \t]*+:)", re.IGNORECASE)
GUROBI = re.compile(_COMMENTS + rb"\\ LP format - for model browsing")
LATIN_1 = re.compile(_COMMENTS + rb"\\ ?ENCODING=ISO-8859-1\s")
TITLE = re.compile(_COMMENTS + rb"\\(?: *+Problem name *+:| Model )(.*)")
