"""The mean and worst step of a sparse controller in closed loop, against PIQP's update and solve.

A chain of masses is steered to rest while random kicks disturb it. Every entrant gets the same
sequence of states. Times are CPU milliseconds, each step's the least of the repeats.
"""

import argparse
import time

import numpy as np
import piqp
import scipy.linalg as la
import scipy.sparse as sp

import boxqp

POSITION_LIMIT, FORCE_LIMIT, WEIGHT = 2.5, 0.5, 1e3


def plant(masses):
    springs = np.eye(masses, k=1) + np.eye(masses, k=-1) - 2 * np.eye(masses)
    flow = np.zeros((3 * masses, 3 * masses))
    flow[:masses, masses : 2 * masses] = flow[masses : 2 * masses, 2 * masses :] = np.eye(masses)
    flow[masses : 2 * masses, :masses] = springs
    step = la.expm(0.3 * flow)[: 2 * masses]
    return step[:, : 2 * masses], step[:, 2 * masses :: 2]


class Controller:
    """The variables are the states and then the forces. The dynamics come first among the rows."""

    def __init__(self, masses, horizon):
        self.F, self.G = F, G = plant(masses)
        states, self.forces = horizon * len(F), horizon * G.shape[1]
        moves = sp.eye_array(states) - sp.kron(sp.eye_array(horizon, k=-1), F)
        self.dynamics = sp.hstack([moves, -sp.kron(sp.eye_array(horizon), G)], format="csc")
        gaps = sp.kron(sp.eye_array(horizon), np.diff(np.eye(masses, len(F)), axis=0))
        self.gaps = sp.hstack([gaps, sp.csc_array((gaps.shape[0], self.forces))], format="csc")
        self.P = sp.diags_array(np.r_[np.ones(states), np.full(self.forces, 0.1)], format="csc")
        self.q = np.zeros(states + self.forces)
        self.ub = np.r_[np.full(states, np.inf), np.full(self.forces, FORCE_LIMIT)]
        self.room = np.full(gaps.shape[0], POSITION_LIMIT)

    def target(self, state):
        return np.r_[self.F @ state, np.zeros(self.dynamics.shape[0] - len(state))]

    def ours(self, soft=False, **settings):
        b, A = self.target(0 * self.F[0]), sp.vstack([self.dynamics, self.gaps])
        data = self.P, self.q, A, np.r_[b, -self.room], np.r_[b, self.room], -self.ub, self.ub
        rho = np.r_[b + np.inf, np.full(len(self.room), WEIGHT)]
        make = boxqp.Solver.l1qp if soft else boxqp.Solver
        solver = make(*data, **settings, **({"rho": rho} if soft else {}))

        def step(b):
            solver.update(l=np.r_[b, -self.room], u=np.r_[b, self.room])
            return solver.solve()

        return step

    def peer(self):
        solver, b = piqp.SparseSolver(), self.target(0 * self.F[0])
        P, E, G = (sp.csc_matrix(M) for M in (self.P, self.dynamics, self.gaps))
        solver.setup(P, self.q, E, b, G, -self.room, self.room, -self.ub, self.ub)

        def step(b):
            solver.update(b=b)
            return solver.solve()

        return step

    def closed_loop(self, steps):
        """The right-hand sides that a run meets, leaving out those that cannot be met."""
        rng, control, state = np.random.default_rng(0), self.ours(), np.zeros(len(self.F))
        for k in range(steps):
            state = state + (0.6 if k % 20 == 0 else 0.03) * rng.normal(size=len(state))
            if (result := control(b := self.target(state))).success:
                yield b
                state = self.F @ state + self.G @ result.x[-self.forces :][: self.G.shape[1]]
            else:
                state = state / 2


def step_times(step, targets):
    for b in targets:
        began = time.process_time()
        step(b)
        yield time.process_time() - began


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--masses", type=int, default=6)
    parser.add_argument("--horizon", type=int, default=30)
    parser.add_argument("--repeats", type=int, default=10)
    arguments = parser.parse_args()
    controller = Controller(arguments.masses, arguments.horizon)
    targets = list(controller.closed_loop(100))
    entrants = {
        "hard rows": controller.ours,
        "soft rows": lambda: controller.ours(soft=True),
        "max_iter=5": lambda: controller.ours(max_iter=5),
        "piqp": controller.peer,
    }
    print(f"{len(controller.q)} variables, {len(targets)} steps\n{'':12}{'mean':>8}{'worst':>8}")
    runs = [  # in turns, so that a busy spell of the machine falls on all alike
        [list(step_times(make(), targets)) for make in entrants.values()]
        for _ in range(arguments.repeats)
    ]
    least = 1e3 * np.min(runs, axis=0)[:, 1:]  # the first step includes the analysis
    for name, times in zip(entrants, least, strict=True):
        print(f"{name:12}{times.mean():8.2f}{times.max():8.2f}")


if __name__ == "__main__":
    main()
