import numpy as np
import pytest

import boxqp

EYE, ONES = np.eye(2), np.ones(2)
CALLS = {
    "solve": lambda **given: boxqp.solve(boxqp.Problem(EYE, ONES, lb=0.5), **given),
    "solve_qp": lambda **given: boxqp.solve_qp(EYE, ONES, **given),
    "solve_box_qp": lambda **given: boxqp.solve_box_qp(EYE, ONES, **given),
    "solve_l1qp": lambda **given: boxqp.solve_l1qp(EYE, ONES, EYE, 0, 1, rho=2, **given),
    "solve_lsq": lambda **given: boxqp.solve_lsq(EYE, ONES, 0, **given),
    "solve_many": lambda **given: boxqp.solve_many([boxqp.Problem(EYE, ONES)], **given)[0],
    "Solver": lambda **given: boxqp.Solver(EYE, ONES, **given).solve(),
    "Solver.l1qp": lambda **given: boxqp.Solver.l1qp(EYE, ONES, EYE, 0, 1, rho=2, **given).solve(),
    "Solver.lsq": lambda **given: boxqp.Solver.lsq(EYE, ONES, 0, **given).solve(),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_every_call_takes_a_settings_object_and_keywords_replace_its_fields(call):
    hurried = boxqp.Settings(time_limit=0)
    assert call(settings=hurried).status == "time_limit"
    assert call(settings=hurried, tol=1e-6).status == "time_limit"
    assert call(settings=hurried, time_limit=None).status == "optimal"
    assert call(settings=None).status == "optimal"


def test_mistakes_beside_a_settings_object_are_named():
    with pytest.raises(TypeError, match=r"not dict: pass it as \*\*settings"):
        boxqp.solve_qp(EYE, ONES, settings={"tol": 1e-6})
    with pytest.raises(TypeError, match="did you mean 'tol'"):
        boxqp.solve_qp(EYE, ONES, settings=boxqp.Settings(), toll=1e-6)
    with pytest.raises(ValueError, match="tol must lie"):
        boxqp.solve_qp(EYE, ONES, settings=boxqp.Settings(), tol=2)
