"""BOXQP as a solver in CVXPY.

A call that names BOXQP (`hooks`) gets a chain of its own (`chain`). The quadratic terms leave the
objective (`terms`), CVXPY compiles and caches the rest as usual, and whatever is not on our lists
is refused (`refusals`). The two parts are joined as QP data (`translation`) for a `Solver` that
lasts across solves (`session`). Its answer is put in the model's words (`messages`) and tried on
the model (`model_check`).
"""

from importlib import import_module


def register() -> None:
    """Make `solver="BOXQP"` known, in such a way that CVXPY never chooses it unasked."""
    import cvxpy
    from cvxpy.reductions.solvers import defines

    from boxqp.interfaces.cvxpy.hooks import install_hooks
    from boxqp.interfaces.cvxpy.solver import BOXQP, NAME
    from boxqp.interfaces.registration import BOXQP as PORTABLE_NAME

    if NAME in defines.SOLVER_MAP_QP:
        return
    install_hooks()
    # It stays out of `QP_SOLVERS`, from which early versions of CVXPY take their default.
    defines.SOLVER_MAP_QP[NAME] = BOXQP()
    defines.INSTALLED_SOLVERS.append(NAME)
    cvxpy.BOXQP = PORTABLE_NAME


# Importing CVXPY calls `register`. If this package comes first, as when a solved problem is
# unpickled, that must happen here: `register` exists, and no module that it needs is half done.
import_module("cvxpy")
