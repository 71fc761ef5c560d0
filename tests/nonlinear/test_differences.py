from scipy.optimize import minimize

import boxqp


def test_differences_lost_in_a_large_value_prove_nothing():
    def shifted(constant, **given):
        return minimize(lambda x: constant + (x[0] - 1) ** 2, [0.0], method=boxqp.sqp, **given)

    assert not shifted(1e12).success
    for result in (shifted(1e3), shifted(1e12, jac=lambda x: 2 * (x - 1))):
        assert result.success
        assert abs(result.x[0] - 1) < 1e-5
