"""Pyomo models after COPS 3.0 (Dolan, Moré and Munson 2004), with a car and a power grid."""

import math
from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo
from pyomo.environ import ConcreteModel, Constraint, Objective, Var, cos, exp, sin, sqrt

Build = Callable[[], ConcreteModel]


def chain(n: int) -> ConcreteModel:
    m, h, nodes = ConcreteModel(), 1 / n, range(n + 1)
    m.u = Var(nodes, initialize=lambda m, k: 8 * (k * h - 0.25))
    m.x = Var(nodes, initialize=lambda m, k: 8 * k * h * (k * h / 2 - 0.25) + 1)
    arc = [sqrt(1 + m.u[k] ** 2) for k in nodes]
    m.energy = Objective(
        expr=h / 2 * sum(m.x[k] * arc[k] + m.x[k + 1] * arc[k + 1] for k in range(n))
    )
    m.slope = Constraint(
        range(n), rule=lambda m, k: m.x[k + 1] == m.x[k] + h / 2 * (m.u[k] + m.u[k + 1])
    )
    m.length = Constraint(expr=h / 2 * sum(arc[k] + arc[k + 1] for k in range(n)) == 4)
    m.x[0].fix(1), m.x[n].fix(3)
    return m


def electrons(n: int) -> ConcreteModel:
    start = np.random.default_rng(0).normal(size=(n, 3))
    start /= np.linalg.norm(start, axis=1)[:, None]
    m, axes = ConcreteModel(), range(3)
    m.x = Var(range(n), axes, initialize=lambda m, i, k: start[i, k])
    pairs = ((i, j) for i in range(n) for j in range(i))
    m.energy = Objective(
        expr=sum(1 / sqrt(sum((m.x[i, k] - m.x[j, k]) ** 2 for k in axes)) for i, j in pairs)
    )
    m.sphere = Constraint(range(n), rule=lambda m, i: sum(m.x[i, k] ** 2 for k in axes) == 1)
    return m


def trapezoid(
    m: ConcreteModel, state: Var, rate: Callable[[int, int], object], step: object
) -> None:
    """Tie state[k, j] to its rate of change."""
    m.dynamics = pyo.ConstraintList()
    for k, j in state:
        if k:
            m.dynamics.add(
                state[k, j] == state[k - 1, j] + step / 2 * (rate(k - 1, j) + rate(k, j))
            )


def rocket(n: int) -> ConcreteModel:
    m, nodes = ConcreteModel(), range(n + 1)
    m.s = Var(  # height, speed and mass
        nodes, range(3), bounds=lambda m, k, j: [(1, None), (0, None), (0.6, 1)][j],
        initialize=lambda m, k, j: [1, k / n * (1 - k / n), 1 - 0.4 * k / n][j],
    )  # fmt: skip
    m.thrust = Var(nodes, bounds=(0, 3.5), initialize=1.75)
    m.step = Var(bounds=(0, None), initialize=1 / n)

    def rate(k: int, j: int) -> object:
        height, speed, mass = (m.s[k, i] for i in range(3))
        drag = 310 * speed**2 * exp(-500 * (height - 1))
        return [speed, (m.thrust[k] - drag) / mass - 1 / height**2, -2 * m.thrust[k]][j]

    trapezoid(m, m.s, rate, m.step)
    m.s[0, 0].fix(1), m.s[0, 1].fix(0), m.s[0, 2].fix(1), m.s[n, 2].fix(0.6)
    m.height = Objective(expr=100 * (m.s[n, 0] - 1), sense=pyo.maximize)
    return m


def steering(n: int) -> ConcreteModel:
    m, nodes = ConcreteModel(), range(n + 1)
    m.u = Var(nodes, bounds=(-math.pi / 2, math.pi / 2), initialize=0)
    m.end = Var(bounds=(0, None), initialize=1)
    m.y = Var(nodes, range(4), initialize=lambda m, k, j: [0, 5, 45, 0][j] * k / n)
    trapezoid(
        m,
        m.y,
        lambda k, j: [m.y[k, 2], m.y[k, 3], 100 * cos(m.u[k]), 100 * sin(m.u[k])][j],
        m.end / n,
    )
    for index in (0, 0), (0, 1), (0, 2), (0, 3), (n, 1), (n, 2), (n, 3):
        m.y[index].fix()
    m.time = Objective(expr=m.end)
    return m


def car(n: int) -> ConcreteModel:
    """From rest to rest in the least time. At rest, no constraint has a slope in that time."""
    m, nodes = ConcreteModel(), range(n + 1)
    m.end = Var(bounds=(0, None), initialize=1)
    m.s = Var(nodes, range(2), bounds=(0, None), initialize=lambda m, k, j: [100 * k / n, 0][j])
    m.a = Var(nodes, bounds=(-3, 1), initialize=0)
    trapezoid(m, m.s, lambda k, j: [m.s[k, 1], m.a[k] - 1e-3 * m.s[k, 1] ** 2][j], m.end / n)
    for index in (0, 0), (0, 1), (n, 0), (n, 1):
        m.s[index].fix()
    m.time = Objective(expr=m.end)
    return m


def cam(n: int) -> ConcreteModel:
    m, angle = ConcreteModel(), 2 * math.pi / (5 * (n + 1))
    m.r = Var(range(n), bounds=(1, 2), initialize=1.5)
    r = [1, 1, *m.r.values(), 2, m.r[n - 1]]
    m.area = Objective(expr=math.pi / n * sum(m.r.values()), sense=pyo.maximize)
    m.convex = Constraint(
        range(1, n + 3),
        rule=lambda m, i: 2 * r[i - 1] * r[i + 1] * math.cos(angle) <= r[i] * (r[i - 1] + r[i + 1]),
    )
    m.gentle = Constraint(
        range(1, n + 2), rule=lambda m, i: (-1.5 * angle, r[i + 1] - r[i], 1.5 * angle)
    )
    return m


def power_flow(side: int, seed: int = 1) -> ConcreteModel:
    """AC optimal power flow in polar form with line limits, on a mesh, from a flat start."""
    rng, n, m = np.random.default_rng(seed), side * side, ConcreteModel()
    buses, plants = range(n), range(0, n, 4)
    lines = [(i, i + 1) for i in buses if (i + 1) % side]
    lines += [(i, i + side) for i in range(n - side) if i % side == 0 or rng.random() < 0.5]
    ends, demand = lines + [(j, i) for i, j in lines], rng.uniform(0.1, 0.4, n)
    m.v, m.phase = Var(buses, bounds=(0.94, 1.06), initialize=1), Var(buses, initialize=0)
    m.P, m.Q = (
        Var(plants, bounds=(0, 2.5), initialize=0),
        Var(plants, bounds=(-1, 1.5), initialize=0),
    )
    m.p, m.q, m.laws = Var(ends, initialize=0), Var(ends, initialize=0), pyo.ConstraintList()
    m.phase[0].fix(0)
    leaving: dict[int, list[tuple[int, int]]] = {i: [] for i in buses}
    for line in lines:
        y = 1 / (rng.uniform(0.02, 0.1) * (0.2 + 1j))
        g, b = y.real, y.imag
        for i, j in line, line[::-1]:
            t, w = m.phase[i] - m.phase[j], m.v[i] * m.v[j]
            m.laws.add(m.p[i, j] == g * m.v[i] ** 2 - w * (g * cos(t) + b * sin(t)))
            m.laws.add(m.q[i, j] == -(b + 0.01) * m.v[i] ** 2 - w * (g * sin(t) - b * cos(t)))
            m.laws.add(m.p[i, j] ** 2 + m.q[i, j] ** 2 <= 1)
            leaving[i].append((i, j))
    for i in buses:
        m.laws.add((m.P[i] if i in plants else 0) - demand[i] == sum(m.p[e] for e in leaving[i]))
        m.laws.add(
            (m.Q[i] if i in plants else 0) - 0.3 * demand[i] == sum(m.q[e] for e in leaving[i])
        )
    m.cost = Objective(
        expr=sum(rng.uniform(100, 1e3) * P**2 + rng.uniform(1e3, 4e3) * P for P in m.P.values())
    )
    return m


def blank(m: ConcreteModel) -> ConcreteModel:
    """Without initial values, as many models are written."""
    for v in m.component_data_objects(Var):
        if not v.fixed:
            v.set_value(None)
    return m


MODELS: dict[str, Build] = {
    "chain-200": lambda: chain(200),
    "chain-2000": lambda: chain(2000),
    "chain-blank": lambda: blank(chain(50)),
    "electrons-50": lambda: electrons(50),
    "rocket-100": lambda: rocket(100),
    "rocket-1000": lambda: rocket(1000),
    "rocket-blank": lambda: blank(rocket(50)),
    "steering-100": lambda: steering(100),
    "steering-1000": lambda: steering(1000),
    "steering-blank": lambda: blank(steering(50)),
    "car-15": lambda: car(15),
    "car-200": lambda: car(200),
    "car-blank": lambda: blank(car(50)),
    "cam-1000": lambda: cam(1000),
    "power-12": lambda: power_flow(12),
    "power-30": lambda: power_flow(30),
}
