"""Time a warm step of a closed control loop on a cart and pole, through Pyomo and with Ipopt.

boxqp's time is the whole `solve()` call. Ipopt is called through CasADi, with no Pyomo in between,
from the last solution and its multipliers. Both meet the same sequence of states.
"""

import argparse
import time

import casadi
import numpy as np
import pyomo.environ as pyo
from nonlinear_control import CASADI, WARM
from pyomo.contrib.solver.common.factory import SolverFactory

import boxqp  # noqa: F401

STEP, FORCE, TRACK = 0.05, 10.0, 1.5
WEIGHTS = 2.0, 10.0, 0.1, 0.1


def advance(state, force, math):
    """Euler's step for the position, the angle from upright, and their rates."""
    _, angle, speed, spin = state
    sine, cosine = math.sin(angle), math.cos(angle)
    push = (force + 0.1 * sine * (0.5 * spin**2 - 9.81 * cosine)) / (1 + 0.1 * sine**2)
    rates = speed, spin, push, (9.81 * sine - push * cosine) / 0.5
    return [value + STEP * rate for value, rate in zip(state, rates, strict=True)]


def cost(states, forces):
    squares = sum(w * v**2 for state in states for w, v in zip(WEIGHTS, state, strict=True))
    return squares + 0.01 * sum(force**2 for force in forces)


def through_pyomo(horizon, solver, shift):
    m = pyo.ConcreteModel()
    m.now = pyo.Param(range(4), initialize=0.0, mutable=True)
    m.s = pyo.Var(
        range(horizon + 1),
        range(4),
        initialize=0,
        bounds=lambda m, k, j: (-TRACK, TRACK) if k and not j else (None, None),
    )
    m.u = pyo.Var(range(horizon), initialize=0, bounds=(-FORCE, FORCE))
    states = [[m.s[k, j] for j in range(4)] for k in range(horizon + 1)]
    m.start = pyo.Constraint(range(4), rule=lambda m, j: m.s[0, j] == m.now[j])
    m.motion = pyo.Constraint(
        range(horizon),
        range(4),
        rule=lambda m, k, j: m.s[k + 1, j] == advance(states[k], m.u[k], pyo)[j],
    )
    m.cost = pyo.Objective(expr=cost(states, m.u.values()))

    def control(state):
        m.now.store_values(dict(enumerate(state)))
        for k in range(horizon if shift else 0):
            m.u[k].value = m.u[min(k + 1, horizon - 1)].value
            for j in range(4):
                m.s[k, j].value = m.s[k + 1, j].value
        started = time.process_time()
        solver.solve(m)
        return m.u[0].value, time.process_time() - started

    return control


def through_casadi(horizon, shift):
    s, u = casadi.SX.sym("s", 4, horizon + 1), casadi.SX.sym("u", horizon)
    now, states = casadi.SX.sym("now", 4), [list(s[:, k].nz) for k in range(horizon + 1)]
    moved = [casadi.vertcat(*advance(states[k], u[k], casadi)) for k in range(horizon)]
    rows, x = casadi.vec(s - casadi.horzcat(now, *moved)), casadi.vertcat(casadi.vec(s), u)
    problem = {"x": x, "p": now, "f": cost(states, u.nz), "g": rows}
    options = {"ipopt": {"print_level": 0, "sb": "yes", **WARM}, **CASADI}
    solver, start = casadi.nlpsol("ipopt", "ipopt", problem, options), {}
    limit = np.r_[
        [np.inf] * 4, np.tile([TRACK, np.inf, np.inf, np.inf], horizon), [FORCE] * horizon
    ]
    first = 4 * horizon + 4
    later = np.r_[4:first, first - 4 : first, first + 1 : len(limit), -1]

    def control(state):
        started = time.process_time()
        answer = solver(p=state, lbx=-limit, ubx=limit, lbg=0, ubg=0, **start)
        seconds, x = time.process_time() - started, answer["x"].full().ravel()
        start.update(x0=x[later] if shift else x, lam_x0=answer["lam_x"], lam_g0=answer["lam_g"])
        return x[first], seconds

    return control


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--horizon", type=int, default=30, help="each stage has five variables")
    parser.add_argument("--steps", type=int, default=60)
    parser.add_argument("--shift", action="store_true", help="start from the shifted solution")
    args = parser.parse_args()
    controllers = {
        "Ipopt in CasADi": through_casadi(args.horizon, args.shift),
        "pyomo.environ": through_pyomo(args.horizon, pyo.SolverFactory("boxqp"), args.shift),
        "pyomo.contrib.solver": through_pyomo(args.horizon, SolverFactory("boxqp"), args.shift),
    }
    state, noise, runs = np.array([0.5, 0.4, 0, 0]), np.random.default_rng(0), []
    for _ in range(args.steps):
        runs.append([control(state.tolist()) for control in controllers.values()])
        state = advance(state, runs[-1][0][0], np) + 0.01 * noise.normal(size=4)
    forces, seconds = np.array(runs[1:]).T
    for name, force, times in zip(controllers, forces, seconds, strict=True):
        print(
            f"{name:21} median {1e3 * np.median(times):5.2f} ms, mean {1e3 * times.mean():5.2f} ms,"
            f" {times.mean() / seconds[0].mean():.2f} of Ipopt's;"
            f" forces differ by {np.abs(force - forces[0]).max():.0e}"
        )


if __name__ == "__main__":
    main()
