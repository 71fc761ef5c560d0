"""A solver that has seen a nonlinear model answers as a fresh one does, whatever has changed."""

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.contrib.solver.common.util import IncompatibleModelError

from boxqp.interfaces.pyomo.elements import Splitter
from boxqp.interfaces.pyomo.solver import Boxqp

PLACES = "weight", "inner", "divisor", "offset", "limit", "bound", "slope", "ratio"


def build():
    """A convex model, with a Param of its own in each place where a number can stand."""
    m = pyo.ConcreteModel()
    values = dict.fromkeys(PLACES, 2.0) | {"power": 4, "switch": 0}
    m.p = pyo.Param(list(values), initialize=values, mutable=True)
    m.y = pyo.Var(initialize=0.5)
    m.x = pyo.Var(range(4), initialize=0.5, bounds=(-3, 3))
    m.held, m.stepped, m.spare = (pyo.Var(initialize=1.5, bounds=(-1, 2)) for _ in range(3))
    m.held.fix()
    m.stepped.fix()
    x, p = m.x, m.p
    x[3].setlb(p["bound"] / 4)
    m.outer = pyo.Expression(expr=(x[0] - 2) ** 2 + x[3])
    m.inner = pyo.Expression(expr=x[1] - m.y)
    m.cost = pyo.Objective(
        expr=p["weight"] * (pyo.exp(p["inner"] * x[0]) + (x[1] - 2) ** 2 / p["divisor"])
        + m.outer
        + pyo.cosh(m.inner)
        + (x[2] - m.held) ** p["power"]
        + (x[2] + 1) ** 2 * pyo.floor(m.stepped)
        + (m.held - 1) ** 2
        + 3 * p["weight"] / p["ratio"] * x[3] ** 2
        + p["switch"] * pyo.cosh(m.spare - 1)
    )
    m.disc = pyo.Constraint(expr=x[0] ** 2 + x[1] ** 2 + p["offset"] / 4 <= p["limit"])
    m.tie = pyo.Constraint(expr=m.y + x[3] == p["slope"] * x[2] - x[0])
    m.block = pyo.Block()
    m.block.cap = pyo.Constraint(expr=x[2] <= 0.25)
    m.idle = pyo.Constraint(expr=pyo.exp(x[1]) <= 1.5)
    m.idle.deactivate()
    return m


def replace(m, name, component):
    m.del_component(name)
    m.add_component(name, component)


def maximize_the_negative(m):
    m.cost.expr, m.cost.sense = -m.cost.expr, pyo.maximize


def set_param(name, value):
    return lambda m: m.p[name].set_value(value)


NUMBERS = {
    **{n: set_param(n, 2.3) for n in PLACES},
    "weight to zero": set_param("weight", 0),
    "weight from zero": set_param("switch", 1),
    "fixed value": lambda m: m.held.fix(0.7),
    "fixed value in floor": lambda m: m.stepped.fix(2.0),
    "bound": lambda m: m.x[1].setub(0.2),
    "domain": lambda m: setattr(m.x[0], "domain", pyo.NonNegativeReals),
    "new limit": lambda m: m.block.cap.set_value(m.x[2] <= 0.1),
    "new relation": lambda m: m.block.cap.set_value(m.x[2] >= 0.6),
    "declared later": lambda m: replace(m, "y", m.y),
}
STRUCTURE = {
    "exponent": set_param("power", 2),
    "fix": lambda m: m.x[1].fix(0.1),
    "free": lambda m: m.held.unfix(),
    "constraint": lambda m: m.disc.set_value(m.x[0] ** 2 + 2 * m.x[1] ** 2 <= 1),
    "literal": lambda m: m.tie.set_value(m.y + m.x[3] == 3 * m.x[2] - m.x[0]),
    "variable": lambda m: m.tie.set_value(m.y + m.x[3] == m.p["slope"] * m.x[2] - m.x[1]),
    "named term": lambda m: m.outer.set_value((m.x[0] + 1) ** 2),
    "named argument": lambda m: m.inner.set_value(m.x[1] + m.y),
    "named number": lambda m: m.outer.set_value(3),
    "named sum grows": lambda m: m.outer.set_value(m.outer.expr + m.y),
    "objective": lambda m: m.cost.set_value(m.cost.expr + m.x[1]),
    "sense": maximize_the_negative,
    "other objective": lambda m: replace(m, "cost", pyo.Objective(expr=m.cost.expr + m.y**2)),
    "deactivate": lambda m: m.disc.deactivate(),
    "deactivate block": lambda m: m.block.deactivate(),
    "activate": lambda m: m.idle.activate(),
    "swap": lambda m: (m.idle.activate(), m.disc.deactivate()),
    "add": lambda m: m.add_component("more", pyo.Constraint(expr=m.y**4 <= 1e-2)),
    "delete": lambda m: m.del_component("tie"),
    "same name": lambda m: replace(m, "disc", pyo.Constraint(expr=m.x[1] ** 4 <= 0.1)),
}
CHANGES = NUMBERS | STRUCTURE


@pytest.fixture
def rows_split(monkeypatch):
    rows, add_row = [], Splitter.add_row
    monkeypatch.setattr(Splitter, "add_row", lambda *args: rows.append(add_row(*args)))
    return rows


def answer(solver, m):
    info = solver.solve(m).extra_info
    names = [component.name for component in info.variables + info.constraints]
    return names, info.result.status, np.r_[info.result.objective, info.result.x, info.result.y]


def assert_as_fresh(found, m):
    expected = answer(Boxqp(), m)
    assert found[:2] == expected[:2]
    assert found[2] == pytest.approx(expected[2], abs=1e-6)


@pytest.mark.parametrize("name", CHANGES)
def test_one_change(name, rows_split):
    m, twin, solver = build(), build(), Boxqp()
    before = answer(solver, m)
    rows_split.clear()
    CHANGES[name](m)
    after = answer(solver, m)
    assert bool(rows_split) == (name in STRUCTURE)
    assert before[0] != after[0] or abs(before[2] - after[2]).max() > 1e-3
    assert after[2][0] == pytest.approx(pyo.value(m.cost))
    CHANGES[name](twin)
    assert_as_fresh(after, twin)


@pytest.mark.parametrize("seed", range(3))
def test_changes_in_a_row(seed):
    m, solver = build(), Boxqp()
    names = sorted(set(CHANGES) - {"sense", "delete", "weight to zero", "new relation"})
    for name in np.random.default_rng(seed).permutation(names)[:10]:
        CHANGES[name](m)
        assert_as_fresh(answer(solver, m), m.clone())


def test_another_model():
    m, solver = build(), Boxqp()
    answer(solver, m)
    other = m.clone()
    other.p["weight"] = 5
    for model in other, m:
        assert_as_fresh(answer(solver, model), model.clone())


def test_the_sense_alone():
    m, solver = pyo.ConcreteModel(), Boxqp()
    m.x = pyo.Var(bounds=(-1, 1))
    m.cost = pyo.Objective(expr=pyo.exp(m.x) + m.x + 1)
    for m.cost.sense in pyo.minimize, pyo.maximize, pyo.minimize:
        x = -int(m.cost.sense)
        assert solver.solve(m).incumbent_objective == pytest.approx(np.exp(x) + x + 1)


def test_a_model_that_becomes_a_qp_and_back():
    m, solver = pyo.ConcreteModel(), Boxqp()
    m.p, m.x = pyo.Param(initialize=1, mutable=True), pyo.Var()
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2)
    m.row = pyo.Constraint(expr=m.x + m.p * m.x**3 <= 2)
    for m.p, x, status in (1, 1, "locally_optimal"), (0, 2, "optimal"), (1, 1, "locally_optimal"):
        assert solver.solve(m).extra_info.result.status == status
        assert m.x.value == pytest.approx(x)
    m.row.deactivate()
    assert solver.solve(m).extra_info.result.status == "optimal"


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (set_param("divisor", 0), ValueError, "'cost' cannot be evaluated"),
        (set_param("offset", np.nan), ValueError, "'disc'"),
        (lambda m: m.held.set_value(None), ValueError, "'cost' cannot be evaluated"),
        (lambda m: m.inner.set_value(None), ValueError, "'inner' has not been set"),
        (lambda m: m.stepped.unfix(), IncompatibleModelError, "floor is not"),
        (lambda m: setattr(m.y, "domain", pyo.Integers), IncompatibleModelError, "'y' is discrete"),
        (lambda m: m.add_component("b", pyo.Objective(expr=m.y)), IncompatibleModelError, "'b'"),
    ],
)
def test_a_change_for_the_worse_is_named(change, error, message):
    m, solver = build(), Boxqp()
    solver.solve(m)
    change(m)
    with pytest.raises(error, match=message):
        solver.solve(m)
    assert_as_fresh(answer(solver, build()), build())


def test_a_kernel_model(rows_split):
    m, solver = pmo.block(), Boxqp()
    m.x, m.y, m.p = pmo.variable(), pmo.variable(), pmo.parameter(1.0)
    m.scale = pmo.data_expression(m.p)
    m.cost = pmo.objective(pyo.cosh(m.x) + pyo.cosh(m.y))
    m.row = pmo.linear_constraint([m.x, m.y], [m.scale, m.p], rhs=2)
    solver.solve(m)
    rows_split.clear()
    m.p.value, m.row.rhs = 2.0, 6
    solver.solve(m)
    assert not rows_split
    assert [m.x.value, m.y.value] == pytest.approx([1.5, 1.5])
    m.scale.expr = -m.p
    solver.solve(m)
    assert [m.x.value, m.y.value] == pytest.approx([-1.5, 1.5])
    m.row.terms = [(m.x, 3), (m.y, 3)]
    solver.solve(m)
    assert [m.x.value, m.y.value] == pytest.approx([1, 1])


def test_a_variable_in_a_term_of_weight_zero_gets_a_value():
    m = build()
    m.spare.value = None
    assert Boxqp().solve(m).incumbent_objective == pytest.approx(pyo.value(m.cost))
