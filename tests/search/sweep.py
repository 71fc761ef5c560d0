"""Global searches on small degenerate problems, in many units, against enumeration of the faces.

python -m tests.search.sweep 20000
"""

import sys
from collections import Counter

import numpy as np

import boxqp
from tests.support.conditions import assert_infeasible, assert_unbounded
from tests.support.enumeration import lowest_stationary_value
from tests.support.random_problems import integer_problem


def plain(data, rng, power):
    return data, 1.0


def shifted(data, rng, power):
    s = 2.0**power * rng.integers(1, 3, len(data["q"]))
    moved = dict(data, q=data["q"] - data["P"] @ s, r=s @ (data["P"] @ s / 2 - data["q"]))
    for names, shift in ((("l", "u"), data["A"] @ s), (("lb", "ub"), s)):
        moved |= {name: data[name] + shift for name in names}
    return moved, 1.0


def objective_scaled(data, rng, power):
    return dict(data, P=data["P"] * 2.0**power, q=data["q"] * 2.0**power), 2.0**power


def rows_scaled(data, rng, power):
    r = 2.0 ** (power * rng.integers(0, 2, len(data["l"])))
    return dict(data, A=data["A"] * r[:, None], l=data["l"] * r, u=data["u"] * r), 1.0


def columns_scaled(data, rng, power):
    c = 2.0 ** (power * rng.integers(0, 2, len(data["q"])))
    scaled = dict(data, P=data["P"] * np.outer(c, c), q=data["q"] * c, A=data["A"] * c)
    return dict(scaled, lb=data["lb"] / c, ub=data["ub"] / c), 1.0


def costly_variable(data, rng, power):
    """One more variable, too dear to use, that could relax the last row."""
    column = np.zeros((len(data["l"]), 1))
    column[-1:] = 1
    wider = dict(data, P=np.pad(data["P"], (0, 1)), q=np.append(data["q"], 2.0**power))
    wider |= dict(lb=np.append(data["lb"], 0), ub=np.append(data["ub"], np.inf))
    return dict(wider, A=np.hstack([data["A"], column])), 1.0


def loose_bounds(data, rng, power):
    far = 2.0**power
    return dict(data, lb=np.maximum(data["lb"], -far), ub=np.minimum(data["ub"], far)), 1.0


RESTATEMENTS = [
    *((plain, 0), (shifted, 14), (shifted, 20), (objective_scaled, -30), (objective_scaled, 30)),
    *((rows_scaled, -30), (rows_scaled, 30), (columns_scaled, -20), (columns_scaled, 20)),
    *((costly_variable, 30), (loose_bounds, 40)),
]


def lowest_within(data, far):
    limits = dict(data, lb=np.maximum(data["lb"], -far), ub=np.minimum(data["ub"], far))
    return lowest_stationary_value(**limits)


def trial(seed):
    """The outcome's name. It raises AssertionError on a false claim."""
    rng = np.random.default_rng(seed)
    data = integer_problem(rng, "indefinite", most_variables=5, most_rows=3)
    restate, power = RESTATEMENTS[seed % len(RESTATEMENTS)]
    lowest = lowest_within(data, 1e3)
    is_open = np.isinf(data["ub"] - data["lb"]).any()
    if is_open and lowest_within(data, 2e3) < lowest - 1e-3:
        lowest = -np.inf
    if not np.isfinite(lowest) and restate in (costly_variable, loose_bounds):
        restate = plain
    stated, unit = restate(data, rng, power)
    result = boxqp.solve(boxqp.Problem(**stated), search="global", max_iter=2_000_000)
    constraints = {name: value for name, value in stated.items() if name != "r"}
    if result.status == "infeasible":
        assert lowest == np.inf
        assert_infeasible(result, **constraints)
    elif result.status == "unbounded":
        assert lowest == -np.inf or restate is costly_variable  # far out, it may pay after all
        assert_unbounded(result, **constraints)
    else:
        size = np.abs(result.x)  # the rounding of the objective's own terms
        noise = 1e-7 + 1e-12 * (size @ np.abs(stated["P"]) @ size) / unit
        assert result.bound / unit <= lowest + noise
        if result.status == "optimal":
            assert abs(result.objective / unit - lowest) <= 1e-4 * abs(lowest) + noise
            assert result.bound / unit >= lowest - 1e-4 * abs(lowest) - noise
        elif result.unlimited:
            assert result.bound == -np.inf
            assert np.isinf(stated["ub"] - stated["lb"])[list(result.unlimited)].all()
            return "unlimited" if lowest > -np.inf else "unbounded, but not proved"
    return str(result.status)


if __name__ == "__main__":
    outcomes = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        try:
            outcome = trial(seed)
        except AssertionError:
            outcome = "FALSE"
        outcomes[outcome] += 1
        if outcome not in ("optimal", "infeasible", "unbounded", "unlimited"):
            restate, power = RESTATEMENTS[seed % len(RESTATEMENTS)]
            print(f"seed {seed}, {restate.__name__} {power}: {outcome}", flush=True)
    print(dict(outcomes))
    sys.exit("FALSE" in outcomes)
