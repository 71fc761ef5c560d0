"""Every kind of component is solved as Pyomo means it, or is refused by name."""

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo import dae, gdp, mpec, network
from pyomo.contrib import cp, piecewise
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base import constraint, objective
from pyomo.core.base.component import Component, ModelComponentFactory

import boxqp  # noqa: F401 (registers "boxqp")


def base_model():
    """Its optimum is x = (3, 2), where the cost is 0."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(0, 4))
    m.cost = pyo.Objective(expr=(m.x[1] - 3) ** 2 + (m.x[2] - 2) ** 2)
    m.flag, m.time = pyo.BooleanVar(), dae.ContinuousSet(bounds=(0, 1))
    m.state = pyo.Var(m.time)
    m.inlet, m.outlet = (network.Port(initialize={"flow": m.x[j]}) for j in (1, 2))
    return m


def capped(kind):
    def make(m):
        block = kind()
        block.cap = pyo.Constraint(expr=m.x[1] <= 1)
        return block

    return make


REFUSED = None
PIECES = {"pw_pts": [0, 2, 4], "f_rule": [0, 0, 1], "pw_constr_type": "UB"}
# Each entry makes a component, and gives the optimal cost with it.
KINDS = {
    "Set": (lambda m: pyo.Set(initialize=[1]), 0),
    "RangeSet": (lambda m: pyo.RangeSet(3), 0),
    "SetOf": (lambda m: pyo.SetOf([1]), 0),
    "ContinuousSet": (lambda m: dae.ContinuousSet(bounds=(0, 1)), 0),
    "Param": (lambda m: pyo.Param(initialize=1), 0),
    "Var": (lambda m: pyo.Var(domain=pyo.Binary), 0),
    "VarList": (lambda m: pyo.VarList(), 0),
    "BooleanVar": (lambda m: pyo.BooleanVar(), 0),
    "BooleanVarList": (lambda m: pyo.BooleanVarList(), 0),
    "Expression": (lambda m: pyo.Expression(expr=pyo.sin(m.x[1])), 0),
    "ExternalFunction": (lambda m: pyo.ExternalFunction(abs), 0),
    "Suffix": (lambda m: pyo.Suffix(direction=pyo.Suffix.EXPORT), 0),
    "BuildCheck": (lambda m: pyo.BuildCheck(rule=lambda m: True), 0),
    "BuildAction": (lambda m: pyo.BuildAction(rule=lambda m: m.x[1].setub(1)), 4),
    "Connector": (lambda m: pyo.Connector(initialize={"flow": m.x[1]}), 0),
    "Port": (lambda m: network.Port(initialize={"flow": m.x[1]}), 0),
    "Reference": (lambda m: pyo.Reference([m.x[1], m.cost]), 0),
    "Constraint": (lambda m: pyo.Constraint(expr=m.x[1] <= 1), 4),
    "ConstraintList": (lambda m: pyo.ConstraintList(rule=[m.x[1] <= 1, m.x[2] <= 1]), 5),
    "Block": (capped(lambda: pyo.Block(concrete=True)), 4),
    "Model": (capped(lambda: pyo.ConcreteModel()), 4),
    "ConcreteModel": (capped(pyo.ConcreteModel), 4),
    "AbstractModel": (capped(pyo.AbstractModel), 4),
    "Objective": (lambda m: pyo.Objective(expr=m.x[1]), REFUSED),
    "ObjectiveList": (lambda m: pyo.ObjectiveList(rule=each_cost), REFUSED),
    "SOSConstraint": (lambda m: pyo.SOSConstraint(var=m.x, sos=1), REFUSED),
    "Piecewise": (lambda m: pyo.Piecewise(m.x[2], m.x[1], **PIECES), REFUSED),
    "LogicalConstraint": (lambda m: pyo.LogicalConstraint(expr=~m.flag), REFUSED),
    "LogicalConstraintList": (lambda m: pyo.LogicalConstraintList(rule=[~m.flag]), REFUSED),
    "Disjunct": (lambda m: gdp.Disjunct(), REFUSED),
    "Disjunction": (lambda m: gdp.Disjunction(expr=[[m.x[1] <= 1], [m.x[2] <= 1]]), REFUSED),
    "Arc": (lambda m: network.Arc(ports=(m.inlet, m.outlet)), REFUSED),
    "Complementarity": (lambda m: mpec.Complementarity(expr=either(m)), REFUSED),
    "ComplementarityList": (lambda m: mpec.ComplementarityList(rule=each_either), REFUSED),
    "DerivativeVar": (lambda m: dae.DerivativeVar(m.state), REFUSED),
    "Integral": (lambda m: dae.Integral(m.time, wrt=m.time, rule=lambda m, t: m.state[t]), REFUSED),
    "IntervalVar": (lambda m: cp.IntervalVar(), REFUSED),
    "SequenceVar": (lambda m: cp.SequenceVar(), REFUSED),
    "PiecewiseLinearFunction": (
        lambda m: piecewise.PiecewiseLinearFunction(points=[0, 1, 4], function=abs),
        REFUSED,
    ),
}


def either(m):
    return mpec.complements(m.x[1] >= 0, m.x[2] >= 0)


def each_cost(m):
    yield m.x[1]


def each_either(m):
    yield either(m)


def solve(m):
    results = pyo.SolverFactory("boxqp").solve(m)
    pyo.assert_optimal_termination(results)
    return results.problem.upper_bound


def test_no_kind_is_missed():
    # The shipped model LP_compiled has the one MatrixConstraint that Pyomo itself can read.
    assert set(ModelComponentFactory) - {"MatrixConstraint"} <= set(KINDS)


@pytest.mark.parametrize("kind", KINDS)
def test_kind(kind):
    m, (make, cost) = base_model(), KINDS[kind]
    m.culprit = make(m)
    if cost is REFUSED:
        with pytest.raises(IncompatibleModelError, match=r"'culprit.*: \w+"):
            solve(m)
    else:
        assert solve(m) == pytest.approx(cost)


def test_a_kind_from_a_later_pyomo_is_refused():
    class Wish(Component):
        def __init__(self):
            super().__init__(ctype=Wish)

        def construct(self, data=None):
            self._constructed = True

    m = base_model()
    m.culprit = Wish()
    with pytest.raises(IncompatibleModelError, match="the Wish 'culprit'"):
        solve(m)


@pytest.mark.parametrize("name", ["sosno", "ref", "semicontinuous"])
def test_an_exported_suffix_is_refused_unless_it_is_known(name):
    m = base_model()
    m.part = pyo.Block()
    for known in "scaling_factor", "priority", name:
        m.part.add_component(known, pyo.Suffix(direction=pyo.Suffix.EXPORT))
        m.part.component(known)[m.x[1]] = 1
    with pytest.raises(IncompatibleModelError, match=f"Suffix 'part.{name}'"):
        solve(m)
    m.part.component(name).direction = pyo.Suffix.LOCAL
    assert solve(m) == pytest.approx(0)


@pytest.mark.parametrize(
    "make",
    [
        lambda b: pmo.sos1([b.x, b.y]),
        lambda b: pmo.piecewise([0, 1, 2], [0, 1, 0], b.x, b.y, repn="sos2"),
        lambda b: pmo.suffix([(b.x, 1)], direction=pmo.suffix.EXPORT),
    ],
)
def test_kernel_kinds_that_are_refused(make):
    b = pmo.block()
    b.x, b.y = pmo.variable(lb=0, ub=2), pmo.variable(lb=0, ub=2)
    b.cost = pmo.objective(b.x + b.y)
    b.culprit = make(b)
    with pytest.raises(IncompatibleModelError, match="'culprit"):
        solve(b)


@pytest.mark.parametrize(
    "domain",
    [
        lambda: pyo.RangeSet(0, 6, 2),
        lambda: pyo.RangeSet(0.5, 3.5),
        lambda: pyo.Set(initialize=[0, 1, 5]),
        lambda: pyo.RangeSet(0, 1, 0) | pyo.RangeSet(2, 3, 0),
    ],
)
def test_a_domain_with_gaps_is_refused(domain):
    m = base_model()
    m.values_allowed = domain()
    m.x[2].domain = m.values_allowed
    with pytest.raises(IncompatibleModelError, match=r"'x\[2\]' is discrete, but its domain"):
        solve(m)


@pytest.mark.parametrize("power", [2, 4])
def test_templates(monkeypatch, power):
    monkeypatch.setattr(constraint, "TEMPLATIZE_CONSTRAINTS", True)
    monkeypatch.setattr(objective, "TEMPLATIZE_OBJECTIVES", True, raising=False)
    m = pyo.ConcreteModel()
    m.I = pyo.RangeSet(3)
    m.p, m.x = pyo.Param(m.I, initialize={1: 1, 2: 2, 3: 3}), pyo.Var(m.I)
    m.cost = pyo.Objective(rule=lambda m: sum(m.x[i] ** power for i in m.I))
    m.floor = pyo.Constraint(m.I, rule=lambda m, i: m.x[i] >= m.p[i])
    assert solve(m) == pytest.approx(1 + 2**power + 3**power)
