"""More Pyomo models of the kinds in `cops_models`: control, fitting, design and equilibrium."""

import math

import numpy as np
import pyomo.environ as pyo
from cops_models import blank, cam, electrons, power_flow, trapezoid
from pyomo.environ import ConcreteModel, Constraint, Objective, Var, cos, exp, log, sin, sqrt


def pin(state, k, values):
    for j, value in enumerate(values):
        if value is not None:
            state[k, j].fix(value)


def polygon(n):
    """The largest polygon of diameter one."""
    m, corners = ConcreteModel(), range(1, n + 1)
    m.r = Var(corners, bounds=(0, 1), initialize=lambda m, i: 4 * i * (n + 1 - i) / (n + 1) ** 2)
    m.t = Var(corners, bounds=(0, math.pi), initialize=lambda m, i: math.pi * i / n)
    m.r[n].fix(0), m.t[n].fix(math.pi)
    r, t, m.rows = m.r, m.t, pyo.ConstraintList()
    for i in range(1, n):
        m.rows.add(t[i] <= t[i + 1])
        for j in range(i + 1, n):
            m.rows.add(r[i] ** 2 + r[j] ** 2 - 2 * r[i] * r[j] * cos(t[i] - t[j]) <= 1)
    area = sum(r[i] * r[i + 1] * sin(t[i + 1] - t[i]) for i in range(1, n)) / 2
    m.area = Objective(expr=area, sense=pyo.maximize)
    return m


def robot(n):
    """Swing a telescopic arm round in the least time."""
    m, nodes, turn = ConcreteModel(), range(n + 1), 2 * math.pi / 3
    limits = [(0, 5), (-math.pi, math.pi), (0, math.pi)] + [(None, None)] * 3
    m.s = Var(
        nodes,
        range(6),
        bounds=lambda m, k, j: limits[j],
        initialize=lambda m, k, j: [4.5, turn * (k / n) ** 2, math.pi / 4, 0, 2 * turn * k / n, 0][
            j
        ],
    )
    m.u, m.end = (
        Var(nodes, range(3), bounds=(-1, 1), initialize=0),
        Var(bounds=(0, None), initialize=1),
    )

    def rate(k, j):
        inertia = ((5 - m.s[k, 0]) ** 3 + m.s[k, 0] ** 3) / 3
        return (
            m.s[k, j + 3]
            if j < 3
            else m.u[k, j - 3] / [5, inertia * sin(m.s[k, 2]) ** 2, inertia][j - 3]
        )

    trapezoid(m, m.s, rate, m.end / n)
    pin(m.s, 0, [4.5, 0, math.pi / 4, 0, 0, 0]), pin(m.s, n, [4.5, turn, math.pi / 4, 0, 0, 0])
    m.time = Objective(expr=m.end)
    return m


def glider(n):
    """Glide as far as possible through a thermal."""
    m, nodes = ConcreteModel(), range(n + 1)
    m.s = Var(
        nodes,
        range(4),
        bounds=lambda m, k, j: (None if j % 2 else 0, None),
        initialize=lambda m, k, j: [13.23 * k / n, 1000 - 100 * k / n, 13.23, -1.288][j],
    )
    m.lift, m.end = Var(nodes, bounds=(0, 1.4), initialize=0.7), Var(bounds=(0, None), initialize=1)

    def rate(k, j):
        r = (m.s[k, 0] / 100 - 2.5) ** 2
        ahead, up = m.s[k, 2], m.s[k, 3] - 2.5 * (1 - r) * exp(-r)
        pressure = 0.5 * 1.13 * 14 * sqrt(ahead**2 + up**2) / 100
        lift, drag = m.lift[k], 0.034 + 0.069662 * m.lift[k] ** 2
        return [
            ahead,
            m.s[k, 3],
            -pressure * (lift * up + drag * ahead),
            pressure * (lift * ahead - drag * up) - 9.81,
        ][j]

    trapezoid(m, m.s, rate, m.end / n)
    pin(m.s, 0, [0, 1000, 13.23, -1.288]), pin(m.s, n, [None, 900, 13.23, -1.288])
    m.distance = Objective(expr=m.s[n, 0], sense=pyo.maximize)
    return m


def catalyst(n):
    """Mix two catalysts along a tube. The control has a singular arc."""
    m, nodes = ConcreteModel(), range(n + 1)
    m.s = Var(nodes, range(2), initialize=lambda m, k, j: 1 - j)
    m.u = Var(nodes, bounds=(0, 1), initialize=0)

    def rate(k, j):
        exchange = m.u[k] * (10 * m.s[k, 1] - m.s[k, 0])
        return -exchange - (1 - m.u[k]) * m.s[k, 1] if j else exchange

    trapezoid(m, m.s, rate, 1 / n)
    pin(m.s, 0, [1, 0])
    m.left = Objective(expr=m.s[n, 0] + m.s[n, 1] - 1)
    return m


def kinetics(n):
    """Fit three rate constants of a cracking reaction to noisy samples."""
    m, nodes, noise = ConcreteModel(), range(n + 1), np.random.default_rng(0)
    m.s, m.k = Var(nodes, range(2), initialize=0.5), Var(range(3), bounds=(0, None), initialize=0)

    def rates(s, k):
        return -(k[0] + k[2]) * s[0] ** 2, k[0] * s[0] ** 2 - k[1] * s[1]

    trapezoid(m, m.s, lambda k, j: rates([m.s[k, 0], m.s[k, 1]], m.k)[j], 1 / n)
    pin(m.s, 0, [1, 0])
    state, misfit = np.array([1.0, 0]), 0
    for k in range(1, n + 1):
        state = state + np.array(rates(state, [12, 8, 1])) / n
        if k % (n // 20) == 0:
            misfit += sum((m.s[k, j] - state[j] - 0.01 * noise.normal()) ** 2 for j in range(2))
    m.misfit = Objective(expr=misfit)
    return m


def surface(n):
    """A soap film over an obstacle."""
    m, side = ConcreteModel(), range(n + 1)
    m.v = Var(
        side,
        side,
        bounds=lambda m, i, j: (int(max(abs(i - n / 2), abs(j - n / 2)) <= n / 4), None),
        initialize=lambda m, i, j: 1 - (2 * i / n - 1) ** 2,
    )
    for i, j in m.v:
        m.v[i, j].fixed = not (0 < i < n and 0 < j < n)
    v, cells = m.v, [(i + a, j + a, 1 - 2 * a) for i in range(n) for j in range(n) for a in (0, 1)]
    slopes = ((v[i + d, j] - v[i, j]) ** 2 + (v[i, j + d] - v[i, j]) ** 2 for i, j, d in cells)
    m.area = Objective(expr=sum(sqrt(1 + n**2 * slope) for slope in slopes) / (2 * n**2))
    return m


def beam(n):
    m, nodes = ConcreteModel(), range(n + 1)
    m.s = Var(
        nodes,
        range(2),
        bounds=lambda m, k, j: [(-0.05, 0.05), (-1, 1)][j],
        initialize=lambda m, k, j: 0.05 * math.cos(k / n),
    )
    m.u = Var(nodes, initialize=0)
    trapezoid(m, m.s, lambda k, j: [sin(m.s[k, 1]), m.u[k]][j], 1 / n)
    m.energy = Objective(expr=sum(m.u[k] ** 2 + 350 * cos(m.s[k, 1]) for k in nodes) / n)
    return m


def swing_up(n):
    """Swing the pole on a cart upright, with little effort."""
    m, nodes = ConcreteModel(), range(n + 1)
    m.s = Var(
        nodes,
        range(4),
        bounds=lambda m, k, j: (None, None) if j else (-2, 2),
        initialize=lambda m, k, j: [1, math.pi, 0, 0][j] * k / n,
    )
    m.u = Var(nodes, bounds=(-12, 12), initialize=0)

    def rate(k, j):
        sine, cosine = sin(m.s[k, 1]), cos(m.s[k, 1])
        push = (m.u[k] + 0.3 * sine * (0.5 * m.s[k, 3] ** 2 + 9.81 * cosine)) / (1 + 0.3 * sine**2)
        return [m.s[k, 2], m.s[k, 3], push, -2 * (push * cosine + 9.81 * sine)][j]

    trapezoid(m, m.s, rate, 2 / n)
    pin(m.s, 0, [0, 0, 0, 0]), pin(m.s, n, [1, math.pi, 0, 0])
    m.effort = Objective(expr=2 / n * sum(u**2 for u in m.u.values()))
    return m


def descent(n):
    """The brachistochrone, with a free final time."""
    m, nodes = ConcreteModel(), range(n + 1)
    m.s, m.angle = Var(nodes, range(3), initialize=0), Var(nodes, bounds=(0, math.pi), initialize=1)
    m.end = Var(bounds=(0, None), initialize=1)

    def rate(k, j):
        return [m.s[k, 2] * sin(m.angle[k]), m.s[k, 2] * cos(m.angle[k]), 9.81 * cos(m.angle[k])][j]

    trapezoid(m, m.s, rate, m.end / n)
    pin(m.s, 0, [0, 0, 0]), pin(m.s, n, [10, 5, None])
    m.time = Objective(expr=m.end)
    return m


def lander(n):
    """Land on the moon with the least fuel, in metres, kilograms and newtons."""
    m, nodes = ConcreteModel(), range(n + 1)
    m.s = Var(
        nodes,
        range(3),
        bounds=lambda m, k, j: [(0, None), (None, None), (5e3, 15e3)][j],
        initialize=lambda m, k, j: [2e3, -40, 15e3][j],
    )
    m.thrust, m.end = (
        Var(nodes, bounds=(0, 45e3), initialize=0),
        Var(bounds=(0, None), initialize=10),
    )

    def rate(k, j):
        return [m.s[k, 1], m.thrust[k] / m.s[k, 2] - 1.62, -m.thrust[k] / 3050][j]

    trapezoid(m, m.s, rate, m.end / n)
    pin(m.s, 0, [2e3, -40, 15e3]), pin(m.s, n, [0, 0, None])
    m.mass = Objective(expr=m.s[n, 2], sense=pyo.maximize)
    return m


def reactor(n):
    """Choose a batch reactor's temperature, in kelvin, for the most intermediate product."""
    m, nodes = ConcreteModel(), range(n + 1)
    m.c = Var(nodes, range(2), bounds=(0, 1), initialize=0.5)
    m.heat = Var(nodes, bounds=(298, 398), initialize=340)

    def rate(k, j):
        made = 4e3 * exp(-2500 / m.heat[k]) * m.c[k, 0] ** 2
        return made - 6.2e5 * exp(-5000 / m.heat[k]) * m.c[k, 1] if j else -made

    trapezoid(m, m.c, rate, 1 / n)
    pin(m.c, 0, [1, 0])
    m.product = Objective(expr=m.c[n, 1], sense=pyo.maximize)
    return m


def oscillator(n):
    """Van der Pol's, with a limit on a state."""
    m, nodes = ConcreteModel(), range(n + 1)
    m.s = Var(nodes, range(2), bounds=lambda m, k, j: (-0.25 if j else None, None))
    m.u = Var(nodes, bounds=(-1, 1))

    def rate(k, j):
        return (1 - m.s[k, 0] ** 2) * m.s[k, 1] - m.s[k, 0] + m.u[k] if j else m.s[k, 1]

    trapezoid(m, m.s, rate, 10 / n)
    pin(m.s, 0, [1, 0])
    m.cost = Objective(expr=10 / n * sum(v**2 for v in [*m.s.values(), *m.u.values()]))
    return m


def equilibrium(n):
    """The mixture of least free energy. Some amounts are tiny."""
    m, random = ConcreteModel(), np.random.default_rng(0)
    atoms, energy = random.integers(0, 3, (n // 10, n)), random.normal(0, 3, n)
    m.x, m.total = (
        Var(range(n), bounds=(0, None), initialize=0.1),
        Var(bounds=(0, None), initialize=1),
    )
    m.rows = pyo.ConstraintList(rule=[m.total == sum(m.x.values())])
    for row in atoms.tolist():
        m.rows.add(sum(a * m.x[j] for j, a in enumerate(row) if a) == sum(row) / n)
    m.energy = Objective(expr=sum(x * (energy[j] + log(x / m.total)) for j, x in m.x.items()))
    return m


def growth(n):
    """Ramsey's model of saving, whose late periods hardly count."""
    m, years = ConcreteModel(), range(n)
    m.capital = Var(range(n + 1), bounds=(0.01, None), initialize=1)
    m.spent = Var(years, bounds=(0.01, None), initialize=1)
    m.capital[0].fix(0.5)
    m.budget = Constraint(
        years,
        rule=lambda m, t: m.spent[t] + m.capital[t + 1] <= m.capital[t] ** 0.3 + 0.9 * m.capital[t],
    )
    m.welfare = Objective(expr=sum(0.96**t * log(m.spent[t]) for t in years), sense=pyo.maximize)
    return m


MODELS = {
    "polygon-25": lambda: polygon(25),
    "robot-50": lambda: robot(50),
    "robot-400": lambda: robot(400),
    "glider-50": lambda: glider(50),
    "glider-200": lambda: glider(200),
    "catalyst-100": lambda: catalyst(100),
    "catalyst-800": lambda: catalyst(800),
    "kinetics-400": lambda: kinetics(400),
    "kinetics-blank": lambda: blank(kinetics(100)),
    "surface-40": lambda: surface(40),
    "beam-500": lambda: beam(500),
    "swing-up-100": lambda: swing_up(100),
    "swing-up-blank": lambda: blank(swing_up(50)),
    "descent-200": lambda: descent(200),
    "descent-blank": lambda: blank(descent(30)),
    "lander-100": lambda: lander(100),
    "lander-blank": lambda: blank(lander(40)),
    "reactor-500": lambda: reactor(500),
    "reactor-blank": lambda: blank(reactor(50)),
    "oscillator-1000": lambda: oscillator(1000),
    "equilibrium-200": lambda: equilibrium(200),
    "growth-300": lambda: growth(300),
    "cam-blank": lambda: blank(cam(200)),
    "electrons-25": lambda: electrons(25),
    "power-blank": lambda: blank(power_flow(8, seed=2)),
}
