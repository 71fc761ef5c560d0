"""The Pyomo interface.

`translation` turns a QP into arrays, with `expansion`, `polynomials` and `lifting` for its
expressions. `nonlinear` reads any other model, with `elements`, `parameters` and `derivatives`.
`session` solves either. `solver` and `legacy` present the `answer` in Pyomo's two solver APIs.
"""


def register() -> None:
    """Make "boxqp" known to both of Pyomo's solver factories."""
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.opt import SolverFactory as LegacySolverFactory

    from boxqp.interfaces.pyomo.legacy import LegacyBoxqp
    from boxqp.interfaces.pyomo.solver import Boxqp

    doc = "Convex and nonconvex quadratic programs, and smooth nonlinear ones"
    SolverFactory.register("boxqp", doc=doc)(Boxqp)
    # That also registered a stock wrapper, which rejects logfile, suffixes and warmstart.
    LegacySolverFactory.register("boxqp", doc=doc)(LegacyBoxqp)
