"""The post-import hook, run in fresh interpreters against stand-ins for the hosts."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import boxqp

# Replaces the adapters with ones that report how far the host's import had come.
SPIES = """
import sys, types
calls = []
for host in ("cvxpy", "pyomo"):
    spy = sys.modules["boxqp.interfaces." + host] = types.ModuleType(host)
    spy.register = lambda host=host: calls.append((host, sys.modules[host].complete))
"""


@pytest.fixture
def run(tmp_path):
    files = {
        "cvxpy/__init__.py": "__version__ = '0.4'\nimport cvxpy.atoms\ncomplete = True",
        "cvxpy/atoms.py": "",
        "pyomo/__init__.py": "complete = False",
        "pyomo/common.py": "",
        "pyomo/opt.py": "",
        "pyomo/environ.py": "import pyomo.opt\npyomo.complete = True",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    path = os.pathsep.join([str(tmp_path), str(Path(boxqp.__file__).parents[1])])

    def run(code):
        done = subprocess.run(
            [sys.executable, "-c", code],
            env={**os.environ, "PYTHONPATH": path},
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, done.stderr
        return done

    return run


def test_importing_boxqp_imports_no_host(run):
    done = run("import sys, boxqp; print({'cvxpy', 'pyomo'} & set(sys.modules))")
    assert done.stdout == "set()\n"


@pytest.mark.parametrize("order", ["boxqp, cvxpy, pyomo.environ", "cvxpy, pyomo.environ, boxqp"])
def test_each_host_is_registered_once_and_when_complete(run, order):
    done = run(f"{SPIES}\nimport {order}, pyomo.common; print(calls)")
    assert done.stdout == "[('cvxpy', True), ('pyomo', True)]\n"


def test_looking_for_a_host_neither_registers_nor_spends_the_hook(run):
    run(
        f"{SPIES}\nimport boxqp, importlib.util, pyomo.common\n"
        "assert importlib.util.find_spec('cvxpy').origin and not calls\n"
        "import cvxpy\n"
        "assert calls == [('cvxpy', True)]\n"
        "assert type(cvxpy.__loader__).__name__ == 'SourceFileLoader'\n"
        "assert cvxpy.__spec__.loader is cvxpy.__loader__"
    )


def test_an_unsupported_host_gives_a_warning_and_still_imports(run):
    done = run("import boxqp, cvxpy; assert cvxpy.complete")
    assert "boxqp is not available as a solver in cvxpy 0.4" in done.stderr
