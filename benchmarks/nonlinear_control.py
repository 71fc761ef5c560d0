"""Time BOXQP and Ipopt on discretized nonlinear control problems stated in Pyomo.

Each model is solved, changed a little in one Param, and solved again from the solution. The Param
scales the start, which is in one constraint, or with `--vary horizon` the time step, which is in
nearly all.

boxqp's time is the whole `solve()` call: reading the model, solving, and loading the answer.
Ipopt is the one in CasADi's wheel. Its time is what Pyomo would spend with an Ipopt executable on
writing the .nl file and on Ipopt's own run. Reading that file, building derivatives and loading
the answer are left out. On the re-solve Ipopt gets the better of a primal and a primal-dual start.
It shows nan where it has not finished in 100 iterations. In brackets is each solver's run alone.
"""

import argparse
import tempfile
import time
from math import nan
from pathlib import Path

import casadi
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.repn.plugins.nl_writer import NLWriter

import boxqp  # noqa: F401

CASADI = {"expand": True, "print_time": False, "show_eval_warnings": False}
WARM = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-8,
    "warm_start_bound_push": 1e-9,
    "warm_start_mult_bound_push": 1e-9,
}


def control_model(size, vary, horizon, start, guess, limits, rates, cost):
    """Two states and one control, by the trapezoidal rule. `m.p` scales what is to vary."""
    steps = size // 3
    m, nodes = pyo.ConcreteModel(), range(steps + 1)
    m.p = pyo.Param(initialize=1.0, mutable=True)
    h = horizon / steps * (m.p if vary == "horizon" else 1)
    start = start[0] * (m.p if vary == "start" else 1), start[1]
    m.x = pyo.Var(
        [0, 1], nodes, initialize=lambda m, i, k: guess[i], bounds=lambda m, i, k: limits[i]
    )
    m.u = pyo.Var(range(steps), initialize=guess[2], bounds=limits[2])

    def dynamics(m, i, k):
        before, after = (rates(m.x[0, j], m.x[1, j], m.u[k])[i] for j in (k, k + 1))
        return m.x[i, k + 1] == m.x[i, k] + h / 2 * (before + after)

    m.dynamics = pyo.Constraint([0, 1], range(steps), rule=dynamics)
    m.start = pyo.Constraint([0, 1], rule=lambda m, i: m.x[i, 0] == start[i])
    terms = (cost(m.x[0, k + 1], m.x[1, k + 1], m.u[k]) for k in range(steps))
    m.cost = pyo.Objective(expr=h * pyo.quicksum(terms))
    return m


FREE = None, None
MODELS = {
    "oscillator": (
        10, (1, 0), (0, 0, 0), (FREE, FREE, (-0.75, 1)),
        lambda a, b, u: (b, (1 - a**2) * b - a + u),
        lambda a, b, u: a**2 + b**2 + u**2,
    ),
    "state_limit": (
        10, (1, 0), (0, 0, 0), (FREE, (-0.25, None), (-1, 1)),
        lambda a, b, u: (b, (1 - a**2) * b - a + u),
        lambda a, b, u: a**2 + b**2 + u**2,
    ),
    "pendulum": (
        8, (2.5, 0), (0, 0, 0), (FREE, FREE, (-0.5, 0.5)),
        lambda a, b, u: (b, u - pyo.sin(a) - 0.1 * b),
        lambda a, b, u: a**2 + 0.1 * b**2 + 0.1 * u**2,
    ),
    "reactor": (
        0.78, (0.05, 0), (0, 0, 0), (FREE, FREE, (-1, 1)),
        lambda a, b, u: (
            (b + 0.5) * pyo.exp(25 * a / (a + 2)) - (2 + u) * (a + 0.25),
            0.5 - b - (b + 0.5) * pyo.exp(25 * a / (a + 2)),
        ),
        lambda a, b, u: a**2 + b**2 + 0.1 * u**2,
    ),
}  # fmt: skip


def run_boxqp(model, change, clock):
    solver = SolverFactory("boxqp")
    for model.p.value in 1.0, 1.0 + change:
        started = clock()
        results = solver.solve(model)
        seconds, result = clock() - started, results.extra_info.result
        alone = seconds * result.solve_time / results.timing_info.wall_time
        yield seconds, alone, result.iterations, result.objective


def run_ipopt(model, change, clock):
    first, multipliers = ipopt_solve(model, None, clock)
    if multipliers is None:  # a re-solve must start from a solution, so Ipopt is led to one
        SolverFactory("boxqp").solve(model)
        multipliers = ipopt_solve(model, None, clock)[1]
    model.p.value += change
    return first, ipopt_solve(model, multipliers, clock)[0]


def ipopt_solve(model, multipliers, clock):
    """The figures of the faster run; and the multipliers of the answer, which is loaded."""
    with tempfile.TemporaryDirectory() as directory:
        path, started = Path(directory, "model.nl"), clock()
        with path.open("w") as file:
            written = NLWriter().write(model, file, linear_presolve=False)
        writing, nl = clock() - started, casadi.NlpBuilder()
        nl.import_nl(str(path))
    problem = {"x": casadi.vertcat(*nl.x), "f": nl.f, "g": casadi.vertcat(*nl.g)}
    data = {"x0": nl.x_init, "lbx": nl.x_lb, "ubx": nl.x_ub, "lbg": nl.g_lb, "ubg": nl.g_ub}
    runs = []
    for options, start in [({}, {})] + ([(WARM, multipliers)] if multipliers else []):
        ipopt = {"print_level": 0, "sb": "yes", "max_iter": 100, **options}
        solver = casadi.nlpsol("ipopt", "ipopt", problem, {"ipopt": ipopt, **CASADI})
        started = clock()
        answer = solver(**data, **start)
        alone, stats = clock() - started, solver.stats()
        if stats["success"]:
            runs.append((writing + alone, alone, stats["iter_count"], float(answer["f"])))
    if not runs:
        return (nan, nan, 0, nan), None
    for variable, value in zip(written.variables, answer["x"].nonzeros(), strict=True):
        variable.set_value(value, skip_validation=True)
    return min(runs), {"lam_x0": answer["lam_x"], "lam_g0": answer["lam_g"]}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=10_000, help="the number of variables")
    parser.add_argument("--change", type=float, default=0.01, help="relative, before the re-solve")
    parser.add_argument("--vary", choices=["start", "horizon"], default="start")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, not wall time")
    args = parser.parse_args()
    clock = time.process_time if args.cpu else time.perf_counter
    for name in args.models:
        ours, theirs = (
            list(run(control_model(args.size, args.vary, *MODELS[name]), args.change, clock))
            for run in (run_boxqp, run_ipopt)
        )
        for label, *runs in zip(("solve", "re-solve"), ours, theirs, strict=True):
            boxqp_run, ipopt_run = (
                "{:5.2f} s ({:4.2f}) {:3d} it {:11.8f}".format(*r) for r in runs
            )
            ratio = runs[0][0] / runs[1][0]
            print(f"{name:11} {label:8} boxqp {boxqp_run}  ipopt {ipopt_run}  ratio {ratio:.2f}")


if __name__ == "__main__":
    main()
