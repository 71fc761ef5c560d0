"""Time BOXQP and Ipopt on discretized nonlinear control problems stated in Pyomo.

Each model is solved, changed a little in its parameters, and solved again from the solution.
Ipopt is the one in CasADi's wheel. Its total is what Pyomo would spend with an Ipopt executable:
writing the .nl file, and Ipopt's own run. The time that CasADi takes to read the file and build
derivatives is left out. On the re-solve Ipopt gets the better of a primal and a primal-dual start.
It shows nan where it has not finished in 100 iterations.
"""

import argparse
import tempfile
import time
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


def control_model(size, horizon, start, guess, limits, rates, cost):
    """Two states and one control, by the trapezoidal rule. `m.p` scales the first state's start."""
    steps = size // 3
    m, h, nodes = pyo.ConcreteModel(), horizon / steps, range(steps + 1)
    m.p = pyo.Param(initialize=1.0, mutable=True)
    m.x = pyo.Var(
        [0, 1], nodes, initialize=lambda m, i, k: guess[i], bounds=lambda m, i, k: limits[i]
    )
    m.u = pyo.Var(range(steps), initialize=guess[2], bounds=limits[2])

    def dynamics(m, i, k):
        before, after = (rates(m.x[0, j], m.x[1, j], m.u[k])[i] for j in (k, k + 1))
        return m.x[i, k + 1] == m.x[i, k] + h / 2 * (before + after)

    m.dynamics = pyo.Constraint([0, 1], range(steps), rule=dynamics)
    m.start = pyo.Constraint([0, 1], rule=lambda m, i: m.x[i, 0] == start[i] * (1 if i else m.p))
    terms = (cost(m.x[0, k + 1], m.x[1, k + 1], m.u[k]) for k in range(steps))
    m.cost = pyo.Objective(expr=h * pyo.quicksum(terms))
    return m


FREE = None, None
MODELS = {
    "oscillator": lambda size: control_model(
        size, 10, (1, 0), (0, 0, 0), (FREE, FREE, (-0.75, 1)),
        lambda a, b, u: (b, (1 - a**2) * b - a + u),
        lambda a, b, u: a**2 + b**2 + u**2,
    ),
    "state_limit": lambda size: control_model(
        size, 10, (1, 0), (0, 0, 0), (FREE, (-0.25, None), (-1, 1)),
        lambda a, b, u: (b, (1 - a**2) * b - a + u),
        lambda a, b, u: a**2 + b**2 + u**2,
    ),
    "pendulum": lambda size: control_model(
        size, 8, (2.5, 0), (0, 0, 0), (FREE, FREE, (-0.5, 0.5)),
        lambda a, b, u: (b, u - pyo.sin(a) - 0.1 * b),
        lambda a, b, u: a**2 + 0.1 * b**2 + 0.1 * u**2,
    ),
    "reactor": lambda size: control_model(
        size, 0.78, (0.05, 0), (0, 0, 0), (FREE, FREE, (-1, 1)),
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
        result = solver.solve(model).extra_info.result
        yield clock() - started, result.iterations, result.objective


def run_ipopt(model, change, clock):
    multipliers = None
    for model.p.value in 1.0, 1.0 + change:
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
            seconds = writing + clock() - started
            if solver.stats()["success"]:
                runs.append((seconds, solver.stats()["iter_count"], float(answer["f"])))
        for variable, value in zip(written.variables, answer["x"].nonzeros(), strict=True):
            variable.set_value(value, skip_validation=True)
        multipliers = {"lam_x0": answer["lam_x"], "lam_g0": answer["lam_g"]}
        yield min(runs, default=(float("nan"), 0, float("nan")))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=10_000, help="the number of variables")
    parser.add_argument("--change", type=float, default=0.01, help="relative, before the re-solve")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--cpu", action="store_true", help="measure CPU time, not wall time")
    args = parser.parse_args()
    clock = time.process_time if args.cpu else time.perf_counter
    for name in args.models:
        ours, theirs = (
            list(run(MODELS[name](args.size), args.change, clock)) for run in (run_boxqp, run_ipopt)
        )
        for label, *runs in zip(("solve", "re-solve"), ours, theirs, strict=True):
            boxqp_run, ipopt_run = (f"{t:6.2f} s {k:3d} it {f:12.8f}" for t, k, f in runs)
            ratio = runs[0][0] / runs[1][0]
            print(f"{name:11} {label:8} boxqp {boxqp_run}  ipopt {ipopt_run}  ratio {ratio:.2f}")


if __name__ == "__main__":
    main()
