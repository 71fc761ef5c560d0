"""The Pyomo interface.

`translation` turns a model into arrays, with `expansion` and `polynomials` for its expressions,
and `session` solves them. `solver` and `legacy` present the `answer` in Pyomo's two solver APIs.
"""


def register() -> None:
    """Make "boxqp" known to both of Pyomo's solver factories."""
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.opt import SolverFactory as LegacySolverFactory

    from boxqp.interfaces.pyomo.legacy import LegacyBoxqp
    from boxqp.interfaces.pyomo.solver import Boxqp

    doc = "Convex and nonconvex quadratic programs"
    SolverFactory.register("boxqp", doc=doc)(Boxqp)
    # That also registered a stock wrapper, which rejects logfile, suffixes and warmstart.
    LegacySolverFactory.register("boxqp", doc=doc)(LegacyBoxqp)
