"""The Pyomo interface.

`components` lists what a model may hold. `translation` turns a QP into arrays, with `expansion`,
`polynomials` and `lifting` for its expressions, and `checking` compares the two at the solution.
`nonlinear` reads any other model, with `elements`, `parameters` and `derivatives`. `session` solves
either. `solver` and `legacy` present the `answer` and its `explanation` in Pyomo's two solver APIs.
"""


def register() -> None:
    """Make "boxqp" and "boxqp_nlp" known to both of Pyomo's solver factories."""
    from pyomo.contrib.solver.common.factory import SolverFactory
    from pyomo.opt import SolverFactory as LegacySolverFactory

    from boxqp.interfaces.pyomo.legacy import LegacyBoxqp, LegacyBoxqpNlp
    from boxqp.interfaces.pyomo.solver import Boxqp, BoxqpNlp

    doc = "Convex and nonconvex quadratic programs, and smooth nonlinear ones"
    for name, solver, legacy, text in (
        ("boxqp", Boxqp, LegacyBoxqp, doc),
        ("boxqp_nlp", BoxqpNlp, LegacyBoxqpNlp, "boxqp, calling a local optimum optimal"),
    ):
        SolverFactory.register(name, doc=text)(solver)
        # That also registered a stock wrapper, which rejects logfile, suffixes and warmstart.
        LegacySolverFactory.register(name, doc=text)(legacy)
