"""BOXQP as a solver in CVXPY.

The quadratic terms leave the objective (`terms`), CVXPY compiles and caches the rest as usual
(`hooks`), the two parts are joined as QP data (`translation`), and a `Solver` that lasts across
solves takes that data (`session`).
"""

from importlib import import_module


def register() -> None:
    """Make `solver="BOXQP"` known. It comes last, so CVXPY's default choices stay as they are."""
    from cvxpy.reductions.solvers import defines

    from boxqp.interfaces.cvxpy.hooks import install_hooks
    from boxqp.interfaces.cvxpy.solver import BOXQP, NAME

    if NAME in defines.SOLVER_MAP_QP:
        return
    install_hooks()
    defines.SOLVER_MAP_QP[NAME] = BOXQP()
    defines.QP_SOLVERS.append(NAME)
    defines.INSTALLED_SOLVERS.append(NAME)
    if hasattr(defines, "SOLVER_MAP_NLP"):
        from boxqp.interfaces.cvxpy.nonlinear import NonlinearBOXQP

        defines.SOLVER_MAP_NLP[NAME] = NonlinearBOXQP()
        defines.NLP_SOLVERS.append(NAME)


# Importing CVXPY calls `register`. If this package comes first, as when a solved problem is
# unpickled, that must happen here: `register` exists, and no module that it needs is half done.
import_module("cvxpy")
