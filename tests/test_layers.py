"""Imports point one way, as docs/architecture.md sets out."""

import re
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "boxqp"
LAYERS = [
    {"linalg"},
    {"problem", "settings", "result", "inputs", "_qp"},
    {"core"},
    {"verify"},
    {"methods"},
    {"engine"},
    {"search"},
    {"api"},
    {"nonlinear", "files", "front"},
    {"interfaces", "cli"},
    {"__init__", "__main__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
METHODS = {path.parent.name for path in PACKAGE.glob("methods/*/__init__.py")}


def imports():
    for path in PACKAGE.rglob("*"):
        if path.suffix in (".py", ".pyx", ".pxd"):
            source = path.relative_to(PACKAGE).with_suffix("").parts
            for target in re.findall(
                r"^\s*(?:from|c?import) boxqp\.([\w.]+)", path.read_text("utf-8"), re.M
            ):
                yield source, tuple(target.split("."))


def test_no_import_points_upwards():
    assert [(a, b) for a, b in imports() if LEVEL[b[0]] > LEVEL[a[0]]] == []


def test_no_method_imports_another():
    among_methods = [(a[1], b[1]) for a, b in imports() if a[0] == b[0] == "methods"]
    assert among_methods
    assert [(a, b) for a, b in among_methods if b in METHODS and a != b] == []
