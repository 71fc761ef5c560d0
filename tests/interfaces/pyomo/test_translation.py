"""A model's arrays, checked by having Pyomo evaluate its expressions."""

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest

from boxqp.interfaces.pyomo.translation import NonlinearModelError, translate


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(-2, 3))
    m.fixed = pyo.Var(domain=pyo.Integers)
    m.fixed.fix(2)
    m.p = pyo.Param(initialize=1.5, mutable=True)
    m.zero = pyo.Param(initialize=0, mutable=True)
    return m


def assert_faithful(model):
    qp, rng = translate(model), np.random.default_rng(0)
    P, q, A, l, u = (qp.data[name] for name in ("P", "q", "A", "l", "u"))
    assert (P != P.T).nnz == 0
    for x in rng.uniform(-2, 2, (3, len(q))):
        for variable, value in zip(qp.variables, x, strict=True):
            variable.set_value(value, skip_validation=True)
        if qp.objective is not None:
            assert qp.objective_at(x) == pytest.approx(pyo.value(qp.objective))
        assert A @ x - l == pytest.approx([c.lslack() for c in qp.constraints])
        assert u - A @ x == pytest.approx([c.uslack() for c in qp.constraints])


def random_expression(m, rng, degree, depth):
    def part(degree):
        return random_expression(m, rng, degree, depth - 1)

    if depth == 0:
        leaves = [rng.uniform(-2, 2), np.int64(3), m.p, m.fixed, m.zero]
        leaf = leaves[rng.integers(len(leaves))]
        for _ in range(degree):
            leaf = m.x[rng.integers(4)] if rng.random() < 0.3 else leaf * m.x[rng.integers(4)]
        return leaf

    def named():
        m.add_component(f"e{rng.integers(2**62)}", expression := pyo.Expression(expr=part(degree)))
        return expression + 2 * expression

    split = rng.integers(degree + 1)
    forms = [
        lambda: part(degree) + part(split) - part(degree),
        lambda: -part(degree),
        lambda: part(split) * part(degree - split),
        lambda: part(degree) / (1 + part(0) ** 2),
        lambda: part(degree // 2) ** 2,
        lambda: part(degree // 2) ** m.fixed,
        lambda: pyo.cos(part(0)) * part(degree),
        lambda: pyo.Expr_if(m.p >= m.fixed, part(degree), part(split)),
        named,
    ]
    return forms[rng.integers(len(forms))]()


@pytest.mark.parametrize("seed", range(40))
def test_random_expressions(m, seed):
    rng = np.random.default_rng(seed)
    sense = pyo.maximize if seed % 2 else pyo.minimize
    m.cost = pyo.Objective(expr=sum(random_expression(m, rng, 2, 3) for _ in "abc"), sense=sense)
    m.rows = pyo.ConstraintList()
    m.rows.add(m.x[0] + random_expression(m, rng, 1, 3) <= random_expression(m, rng, 1, 2))
    m.rows.add((-m.p, m.x[1] + random_expression(m, rng, 1, 3), m.fixed))
    m.rows.add(m.p == m.x[2] + random_expression(m, rng, 1, 3))
    assert_faithful(m)


def test_terms_that_vanish_do_not_make_a_model_nonlinear(m):
    x = m.x
    m.cubic = pyo.Expression(expr=x[0] ** 3)
    m.cost = pyo.Objective(expr=m.zero * m.cubic + m.zero * x[0] * x[1] * x[2] + x[1] ** 2)
    m.row = pyo.Constraint(expr=(x[0] + 1) ** 2 - x[0] ** 2 + m.zero * pyo.sin(x[3]) <= 1)
    assert_faithful(m)


def test_deep_and_much_shared_expressions(m):
    deep = m.x[0]
    for _ in range(2000):
        deep = 0.999 * (deep + m.x[1])
    m.row = pyo.Constraint(expr=deep <= 1)
    m.e = pyo.Expression(range(60))
    m.e[0] = m.x[2] + 1
    for k in range(1, 60):
        m.e[k] = (m.e[k - 1] + m.e[k - 1]) / 2
    m.cost = pyo.Objective(expr=m.e[59])
    data = translate(m).data
    assert data["A"].toarray()[0] == pytest.approx([0.999**2000, 999 * (1 - 0.999**2000), 0])
    assert data["q"].tolist() == [0, 0, 1]


def test_columns_are_the_used_free_variables_in_declared_order(m):
    m.block = pyo.Block()
    m.block.y = pyo.Var(domain=pyo.NonNegativeReals, bounds=(-1, m.p))
    m.block.cost = pyo.Objective(expr=m.x[3] + m.fixed * m.x[1] + m.block.y)
    m.off = pyo.Constraint(expr=m.x[0] ** 3 >= 0)
    m.off.deactivate()
    qp = translate(m)
    assert [v.name for v in qp.variables] == ["x[1]", "x[3]", "block.y"]
    assert (qp.data["lb"].tolist(), qp.data["ub"].tolist()) == ([-2, -2, 0], [3, 3, 1.5])
    assert [v.name for v in translate(m.block).variables] == ["block.y", "x[3]", "x[1]"]


@pytest.mark.parametrize(("method", "lifted"), [("auto", 3), ("box", 0)])
def test_long_factors_stay_out_of_the_hessian(method, lifted):
    m, rng = pyo.ConcreteModel(), np.random.default_rng(0)
    m.x = pyo.Var(range(600))
    a, b, c = (sum(rng.normal() * x for x in m.x.values()) + k for k in (1, 2, 3))
    m.cost = pyo.Objective(expr=2 * a**2 - b * c + (m.x[0] - 1) * a, sense=pyo.maximize)
    qp = translate(m, method)
    P, A, l = (qp.data[name] for name in ("P", "A", "l"))
    assert qp.lifted == lifted
    assert (P.nnz < 2000) == (lifted > 0)
    x = np.r_[rng.normal(size=600), np.zeros(lifted)]
    x[600:] = A @ x - l
    m.x.set_values(dict(enumerate(x[:600])))
    assert qp.objective_at(x) == pytest.approx(pyo.value(m.cost))


def test_kernel_components():
    b = pmo.block()
    b.x = pmo.variable_list(pmo.variable(lb=0) for _ in range(3))
    b.p = pmo.parameter(2.0)
    b.e = pmo.expression(b.p * b.x[0] - b.x[1])
    b.cost = pmo.objective(b.e**2 + pmo.noclone(b.x[2] + 1) * b.x[0], sense=pmo.maximize)
    b.linear = pmo.linear_constraint(variables=list(b.x), coefficients=[1, b.p, 3], ub=b.p)
    b.matrix = pmo.matrix_constraint(np.array([[1.0, 0, 2], [0, 4, 5]]), lb=1, x=list(b.x))
    qp = translate(b)
    assert qp.data["A"].toarray().tolist() == [[1, 2, 3], [1, 0, 2], [0, 4, 5]]
    assert qp.data["P"].toarray().tolist() == [[-8, 4, -1], [4, -2, 0], [-1, 0, 0]]
    assert (qp.data["l"].tolist(), qp.data["u"][0]) == ([-np.inf, 1, 1], 2)


@pytest.mark.parametrize(
    "make",
    [
        lambda m: pyo.Objective(expr=m.x[0] ** 2 * m.x[1]),
        lambda m: pyo.Objective(expr=abs(m.x[0])),
        lambda m: pyo.Objective(expr=1 / m.x[0]),
        lambda m: pyo.Constraint(expr=m.x[0] * m.x[1] <= 1),
        lambda m: pyo.Constraint(expr=pyo.exp(m.x[0]) <= 1),
    ],
)
def test_a_nonlinear_part_is_named(m, make):
    m.culprit = make(m)
    with pytest.raises(NonlinearModelError, match=r"'culprit'.*x\[0\]"):
        translate(m)


@pytest.mark.parametrize("bad", [np.nan, np.inf, None])
@pytest.mark.parametrize(
    "make",
    [
        lambda m: pyo.Objective(expr=m.bad * m.x[0]),
        lambda m: pyo.Objective(expr=m.x[0] + m.bad),
        lambda m: pyo.Objective(expr=(m.x[0] - m.bad) ** 2),
        lambda m: pyo.Objective(expr=(m.x[0] + m.x[1] - m.bad) ** 2),
        lambda m: pyo.Objective(expr=(m.x[0] + m.bad * m.x[1]) ** 2),
        lambda m: pyo.Objective(expr=m.bad * m.x[0] * m.x[1]),
        lambda m: pyo.Objective(expr=m.x[0] / m.zero),
        lambda m: pyo.Constraint(expr=m.bad * m.x[0] <= 1),
        lambda m: pyo.Constraint(expr=m.x[0] + m.bad <= 1),
        lambda m: pyo.Constraint(expr=m.x[0] >= m.bad),
        lambda m: pyo.Var(bounds=(m.bad, None)),
    ],
)
def test_a_missing_or_infinite_number_is_traced_to_its_component(m, make, bad):
    m.bad = pyo.Param(mutable=True, domain=pyo.Reals if bad is None else pyo.Any)
    m.culprit = make(m)
    m.row = pyo.Constraint(expr=(m.culprit if m.culprit.ctype is pyo.Var else m.x[1]) <= 1)
    if bad is not None:
        m.bad = bad
    with pytest.raises(ValueError, match="'culprit'"):
        translate(m)


def test_what_is_not_an_active_concrete_model(m):
    m.deactivate()
    with pytest.raises(ValueError, match="deactivated"):
        translate(m)
    with pytest.raises(ValueError, match="create_instance"):
        translate(pyo.AbstractModel())
    with pytest.raises(TypeError, match="not str"):
        translate("model.lp")
