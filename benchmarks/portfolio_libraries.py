"""The models of skfolio's MeanRisk and of PyPortfolioOpt, with BOXQP and with CLARABEL.

Both run on the prices that skfolio ships. Install it with --no-deps, since it would lay cvxpy-base
over CVXPY:

    pip install scikit-learn plotly scikit-base
    pip install --no-deps skfolio PyPortfolioOpt

CLARABEL runs twice: at its usual tolerances for the time, and at tight ones for the weights.
The exit status is 1 if a model that BOXQP takes gives other weights.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from operator import methodcaller
from typing import Any

import boxqp  # first, because skfolio lists the installed solvers when it is imported

# isort: split
import numpy as np
import pypfopt
from pypfopt import objective_functions
from skfolio import RiskMeasure
from skfolio.datasets import load_sp500_dataset
from skfolio.optimization import MeanRisk, ObjectiveFunction

TIGHT = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-12}
SAME_WEIGHT = 1e-4  # a basis point of the portfolio
# CLARABEL stalls short of that accuracy on the first. The second has the same limit, as a root.
RESTATED = {"capped variance": "capped deviation"}

Model = Callable[[str, dict[str, float] | None], Any]  # from a solver and its options to weights


def mean_risk(returns: Any, arguments: dict[str, Any], solver: str, options: Any) -> Any:
    return MeanRisk(solver=solver, solver_params=options, **arguments).fit(returns).weights_


def skfolio_models(returns: Any) -> Iterator[tuple[str, Model]]:
    measures = [measure for measure in RiskMeasure if not measure.is_annualized]
    for measure, goal in product(measures, ObjectiveFunction):
        arguments = {"risk_measure": measure, "objective_function": goal}
        # Gini's model has a variable for each pair of days.
        days = 60 if measure is RiskMeasure.GINI_MEAN_DIFFERENCE else len(returns)
        yield f"{measure.name} {goal.name}".lower(), partial(mean_risk, returns[-days:], arguments)
    best_return = {"objective_function": ObjectiveFunction.MAXIMIZE_RETURN}
    even = np.full(returns.shape[1], 1 / returns.shape[1])
    for name, arguments in {
        "capped variance": {"max_variance": 0.014**2, **best_return},
        "capped deviation": {"max_standard_deviation": 0.014, **best_return},
        "capped semivariance": {"max_semi_variance": 0.01**2, **best_return},
        "capped turnover": {"max_turnover": 0.03, "previous_weights": even, **best_return},
        "short sales, l1 and l2": {"min_weights": -0.2, "l1_coef": 1e-5, "l2_coef": 1e-4},
        "transaction costs": {
            "transaction_costs": 1e-4,
            "previous_weights": even,
            "min_return": 8e-4,
        },
        "frontier": {"efficient_frontier_size": 5},
    }.items():
        yield name, partial(mean_risk, returns, arguments)


def frontier(kind: type, data: tuple[Any, Any], call: Callable[[Any], Any], *solver: Any) -> Any:
    model = kind(*data, solver=solver[0], solver_options=solver[1])
    call(model)
    return model.weights


def with_ridge(model: Any) -> None:
    model.add_objective(objective_functions.L2_reg, gamma=0.1)
    model.efficient_risk(0.25)


def with_tracking_limit(model: Any) -> None:
    even = np.full(model.n_assets, 1 / model.n_assets)
    error = objective_functions.ex_ante_tracking_error
    model.add_constraint(lambda w: error(w, model.cov_matrix, even) <= 0.03**2)
    model.min_volatility()


def pypfopt_models(returns: Any) -> Iterator[tuple[str, Model]]:
    mean, covariance = 252 * returns.mean(), 252 * returns.cov()
    calls = {
        pypfopt.EfficientFrontier: {
            "min_volatility": (),
            "max_sharpe": (),
            "max_quadratic_utility": (),
            "efficient_risk": (0.25,),
            "efficient_return": (0.25,),
        },
        pypfopt.EfficientSemivariance: {
            "min_semivariance": (),
            "max_quadratic_utility": (),
            "efficient_risk": (0.17,),
            "efficient_return": (0.25,),
        },
        pypfopt.EfficientCVaR: {
            "min_cvar": (),
            "efficient_risk": (0.04,),
            "efficient_return": (0.25,),
        },
        pypfopt.EfficientCDaR: {
            "min_cdar": (),
            "efficient_risk": (0.2,),
            "efficient_return": (0.25,),
        },
    }
    for kind, methods in calls.items():
        data = mean, covariance if kind is pypfopt.EfficientFrontier else returns
        for method, arguments in methods.items():
            call = methodcaller(method, *arguments)
            yield f"{kind.__name__}.{method}", partial(frontier, kind, data, call)
    for call in with_ridge, with_tracking_limit:
        model = partial(frontier, pypfopt.EfficientFrontier, (mean, covariance), call)
        yield f"EfficientFrontier {call.__name__}", model


def timed(model: Model, solver: str, options: Any = None) -> tuple[Any, float]:
    """The weights, or the error at the root of a failure."""
    start = time.process_time()
    try:
        outcome = model(solver, options)
    except Exception as error:
        outcome = error
        while outcome.__context__ is not None and not str(outcome).startswith("BOXQP"):
            outcome = outcome.__context__
    return outcome, time.process_time() - start


def compare(name: str, model: Model, reference: Model) -> bool:
    ours, our_time = timed(model, boxqp.BOXQP)
    if isinstance(ours, Exception) and str(ours).startswith("BOXQP takes no"):
        print(f"{name:<52} refused: {str(ours).partition(',')[0]}")
        return True
    usual, their_time = timed(model, "CLARABEL")
    tight, _ = timed(reference, "CLARABEL", TIGHT)
    theirs = usual if isinstance(tight, Exception) else tight
    if isinstance(ours, Exception) or isinstance(theirs, Exception):
        print(f"{name:<52} BOXQP: {ours!r:.90}; CLARABEL: {theirs!r:.90}")
        return isinstance(theirs, Exception)
    distance = np.abs(ours - theirs).max()
    verdict = "" if distance <= SAME_WEIGHT else "  differs"
    print(f"{name:<52} {our_time:8.3f} {their_time:8.3f} {distance:9.0e}{verdict}", flush=True)
    return not verdict


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=750, help="the last so many returns")
    parser.add_argument("--only", default="", help="the models whose names hold this")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    returns = load_sp500_dataset().pct_change().iloc[-options.days :]
    print(f"{'model, with CPU seconds':<52} {'BOXQP':>8} {'CLARABEL':>8} {'distance':>9}")
    models = dict([*skfolio_models(returns), *pypfopt_models(returns)])
    names = [name for name in models if options.only in name]
    agreed = [compare(name, models[name], models[RESTATED.get(name, name)]) for name in names]
    print(f"{agreed.count(False)} of {len(agreed)} models differ")
    return int(not all(agreed))


if __name__ == "__main__":
    raise SystemExit(main())
