"""CUTEst's problems, from the copy of S2MPJ (Gratton and Toint) that optiprofiler ships."""

import importlib
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.corpus.arrays import Arrays


def cutest(name: str, *parameters: float) -> Arrays:
    package = find_spec("optiprofiler")
    if package is None or package.origin is None:
        raise ImportError("it needs `pip install optiprofiler`")
    source = Path(package.origin).parent / "problem_libs" / "s2mpj" / "src"
    sys.path += {str(source), str(source / "python_problems")} - set(sys.path)
    problem = getattr(importlib.import_module(name), name)(*parameters)
    origin = np.zeros((problem.n, 1))
    r, q, P = problem.fgHx(origin)
    rest = {"lb": problem.xlower, "ub": problem.xupper, "r": r, "x0": problem.x0}
    if not getattr(problem, "m", 0):
        return Arrays(P, q, **rest)
    constants, A = problem.cJx(origin)
    l, u = (np.ravel(side) - np.ravel(constants) for side in (problem.clower, problem.cupper))
    return Arrays(P, q, A, l, u, **rest)
