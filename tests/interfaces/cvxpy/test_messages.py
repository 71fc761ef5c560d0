"""Messages and logs speak of the model: its constraints, its variables and its objective."""

import numpy as np
import pytest

import boxqp  # noqa: F401

cp = pytest.importorskip("cvxpy")


def message_of(objective, constraints, **options):
    problem = cp.Problem(objective, constraints)
    problem.solve(solver="BOXQP", **options)
    return problem.solver_stats.extra_stats.message


def test_a_conflict_names_entries_with_their_sides_and_values():
    X = cp.Variable((2, 3), name="X", bounds=[-9, np.array([[1, 2, 3], [4, 5, 6]])])
    y = cp.Variable(2, name="y")
    rules = [cp.sum(y) <= 100, X[0, 2] + y[1] == 10, np.array([8, 6.5]) >= y]
    message = message_of(cp.Minimize(cp.sum_squares(X)), rules)
    assert "X[0, 2] + y[1] = 10 in constraints[1]" in message
    assert "y[1] <= 6.5 in constraints[2]" in message and "the bound X[0, 2] <= 3" in message
    assert message.count(";") == 2 and "certificate" not in message
    assert [np.count_nonzero(rule.dual_value) for rule in rules] == [0, 1, 1]
    assert -rules[1].dual_value == pytest.approx(rules[2].dual_value[1])


def test_a_conflict_through_an_atom_names_the_users_constraint():
    x = cp.Variable(3, name="x")
    message = message_of(cp.Minimize(cp.sum(x)), [cp.norm1(x) <= 1, x[0] >= 2])
    assert "norm1(x) <= 1 in constraints[0]; x[0] >= 2 in constraints[1]." in message


def test_a_long_conflict_still_names_every_constraint():
    w = cp.Variable(500, name="w")
    message = message_of(cp.Minimize(cp.sum_squares(w)), [w <= 0.001, cp.sum(w) == 1])
    assert "= 1 in constraints[1]" in message and "and 489 more" in message


def test_bounds_that_cvxpy_states_as_rows_are_named_as_bounds():
    try:
        x = cp.Variable(2, name="x", nonneg=True, bounds=[-1, 2])
    except ValueError:
        pytest.skip("this CVXPY allows one attribute")
    assert "the bound x[1] <= 2" in message_of(cp.Minimize(cp.sum(x)), [x[1] >= 3])


def test_a_conflict_of_complex_constraints_has_duals():
    z = cp.Variable(2, complex=True, name="z")
    rules = [z[0] == 1j, z[0] == 2j, z[1] == 1]
    message = message_of(cp.Minimize(cp.sum_squares(z)), rules)
    assert "constraints[0]" in message and "constraints[2]" not in message
    assert rules[0].dual_value == pytest.approx(-rules[1].dual_value) != 0


def test_a_ray_names_the_variables_that_move():
    x, y = cp.Variable(3, name="x"), cp.Variable(name="y", bounds=[0, 1])
    message = message_of(cp.Maximize(x[2] + y - cp.sum_squares(x[:2])), [])
    assert "move: x[2]." in message


@pytest.mark.skipif(not hasattr(cp.Problem, "is_dnlp"), reason="CVXPY tells its stand-ins from 1.9")
def test_a_ray_names_a_complex_variable():
    z = cp.Variable(2, complex=True, name="z")
    assert "move: z[1]." in message_of(cp.Minimize(cp.imag(z[1])), [])


def test_the_log_and_the_callback_show_the_models_objective(capsys):
    x, shift, seen = cp.Variable(3), cp.Parameter(), []
    problem = cp.Problem(cp.Maximize(shift - cp.sum_squares(x - 2)), [cp.sum(x) <= 3, x >= 0])
    options = {"method": "interior", "verbose": True, "callback": seen.append}
    for shift.value in 7, 70:
        problem.solve(solver="BOXQP", **options)
        result = problem.solver_stats.extra_stats
        assert result.objective == pytest.approx(shift.value - 3)
        assert f"objective: {shift.value - 3}\n" in capsys.readouterr().out
        assert shift.value > 7 or seen[-1].objective == pytest.approx(4, 1e-3)
