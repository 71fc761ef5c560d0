"""The tests and models that Pyomo ships for its own solvers."""

import importlib
import pkgutil
import re

import highspy
import pyomo.environ as pyo
import pytest
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.tests.solvers import test_solvers as shipped
from pyomo.core.kernel.block import IBlock
from pyomo.solvers.tests import models
from pyomo.solvers.tests.models.base import all_models
from pyomo.version import version_info

from boxqp.interfaces.pyomo.legacy import LegacyBoxqp
from boxqp.interfaces.pyomo.solver import Boxqp

# Pyomo makes a copy of each test for each solver at import. We take the originals of these copies.
PEERS = "highs|gurobi_direct_minlp"
TESTS = {
    f"{case.__name__}.{copy.place_as.__name__}": (case, copy.place_as)
    for case in (
        shipped.TestDualSignConvention,
        shipped.TestSolvers,
        shipped.TestLegacySolverInterface,
    )
    for name, copy in vars(case).items()
    if re.search(rf"_\d+_({PEERS})$", name)
}

for module in pkgutil.iter_modules(models.__path__):
    importlib.import_module(f"{models.__name__}.{module.name}")
CONSTANT = "ONE_VAR_CONSTANT"  # a column and a row that the LP writer makes up
MODELS = [name for name in all_models() if name.startswith(("LP_", "QP_", "MILP_"))]
BINARY_QPS = [name for name in all_models() if name.startswith("MIQP_")]  # HiGHS solves none


class NodeLimited(Boxqp):
    """One test gives the limit on nodes under HiGHS's name for it."""

    def solve(self, model, solver_options, **keywords):
        options = {"max_iter": solver_options["mip_max_nodes"]}
        return super().solve(model, solver_options=options, **keywords)


def test_none_is_missed():
    assert len(TESTS) >= (52 if version_info >= (6, 11) else 51)
    assert len(MODELS) >= 46 and len(BINARY_QPS) >= 2


@pytest.mark.parametrize("name", TESTS)
def test_solver_interface(name, monkeypatch):
    case, test = TESTS[name]
    monkeypatch.setattr(shipped, "dual_solvers", [("boxqp", Boxqp)], raising=False)
    monkeypatch.setitem(pyo.SolverFactory._cls, "boxqp_v2", LegacyBoxqp)
    solver = NodeLimited if name.endswith("test_node_limit") else Boxqp
    arguments = (case(), "boxqp", solver, None)
    test(*arguments[: test.__code__.co_argcount])


def ask_highs(model, path):
    """Status, values, duals and reduced costs. Pyomo's link to HiGHS fails on kernel models."""
    written = model.write(str(path))
    symbols = written if isinstance(model, IBlock) else model.solutions.symbol_map[written[1]]
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("presolve", "off")
    highs.readModel(str(path))
    highs.run()
    lp, solution = highs.getLp(), highs.getSolution()

    def by_component(names, numbers):
        found = ComponentMap()
        for name, number in zip(names, numbers, strict=True):
            component = symbols.getObject(name)  # a ranged constraint is written as two rows
            if getattr(component, "name", CONSTANT) != CONSTANT:
                found[component] = found.get(component, 0) + number
        return found

    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    return (
        status,
        by_component(lp.col_names_, solution.col_value),
        by_component(lp.row_names_, solution.row_dual),
        by_component(lp.col_names_, solution.col_dual),
    )


@pytest.mark.parametrize("load", [True, False])
@pytest.mark.parametrize("name", MODELS)
def test_model_against_highs(name, load, tmp_path):
    case = all_models(name)()
    case.generate_model(["dual", "rc"])
    case.warmstart_model()
    model = case.model
    status, values, duals, reduced_costs = ask_highs(model, tmp_path / "model.lp")
    _, results = case.solve("boxqp", "python", {}, {}, True, load)
    assert results.solver.termination_condition == status
    if status != "optimal":
        return
    if not load and isinstance(model, IBlock):
        model.load_solution(results.solution(0))
    elif not load:
        model.solutions.load_from(results)
    for variable, value in values.items():
        assert variable.value == pytest.approx(value, abs=1e-6), variable.name
    if case.test_suffixes and not name.startswith("MI"):
        for suffix, expected in (model.dual, duals), (model.rc, reduced_costs):
            for component, value in expected.items():
                assert suffix[component] == pytest.approx(value, abs=1e-6), component.name


@pytest.mark.parametrize("name", BINARY_QPS)
def test_binary_model_against_enumeration(name, tmp_path):
    case = all_models(name)()
    case.generate_model([])
    case.warmstart_model()
    _, results = case.solve("boxqp", "python", {}, {}, True, True)
    case.post_solve_test_validation(None, results)
    model = case.model
    reached, costs = (model.y.value, model.obj()), {}
    for value in 0, 1:  # y is the only binary
        model.y.fix(value)
        status, values, *_ = ask_highs(model, tmp_path / "model.lp")
        if status == "optimal":
            model.x.value = values[model.x]
            costs[value] = model.obj()
    assert reached == pytest.approx(min(costs.items(), key=lambda pair: pair[1]))
