"""Which power stations to run in each hour of a day, and how hard.

A station that runs pays a standing cost and a fuel cost that is quadratic in its output, and cannot
go below a least output. Starting one costs money too, and it must then stay on for some hours.
"""

import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo

import boxqp  # noqa: F401 (registers "boxqp")

STATIONS = {  # in MW, dollars and hours, in the order of the names below
    "coal": (150, 450, 900, 16, 0.002, 4500, 8),
    "gas 1": (60, 250, 500, 21, 0.008, 900, 4),
    "gas 2": (50, 200, 450, 23, 0.010, 700, 3),
    "turbine": (15, 90, 250, 34, 0.030, 150, 1),
    "diesel": (5, 60, 120, 48, 0.060, 40, 1),
}
least, most, standing, fuel, wear, start, hours_on = (
    {name: row[k] for name, row in STATIONS.items()} for k in range(7)
)
hours = range(24)
clock = np.arange(24)
demand = 380 + 330 * np.exp(-(((clock - 9) / 3) ** 2)) + 540 * np.exp(-(((clock - 19) / 2.5) ** 2))

m = pyo.ConcreteModel()
m.units = pyo.Set(initialize=[(name, t) for name in STATIONS for t in hours])
m.on = pyo.Var(m.units, domain=pyo.Binary)
m.starts = pyo.Var(m.units, bounds=(0, 1))
m.output = pyo.Var(m.units, domain=pyo.NonNegativeReals)
m.floor = pyo.Constraint(m.units, rule=lambda m, s, t: m.output[s, t] >= least[s] * m.on[s, t])
m.ceiling = pyo.Constraint(m.units, rule=lambda m, s, t: m.output[s, t] <= most[s] * m.on[s, t])
m.supply = pyo.Constraint(hours, rule=lambda m, t: sum(m.output[:, t]) == demand[t])


@m.Constraint(hours)
def reserve(m, t):
    return sum(most[s] * m.on[s, t] for s in STATIONS) >= 1.1 * demand[t]


@m.Constraint(m.units)
def starting(m, s, t):  # the day repeats, so hour 0 follows hour 23
    return m.starts[s, t] >= m.on[s, t] - m.on[s, (t - 1) % 24]


@m.Constraint(m.units)
def staying_on(m, s, t):
    return sum(m.starts[s, (t - k) % 24] for k in range(hours_on[s])) <= m.on[s, t]


m.cost = pyo.Objective(
    expr=sum(
        standing[s] * m.on[s, t]
        + start[s] * m.starts[s, t]
        + (fuel[s] + wear[s] * m.output[s, t]) * m.output[s, t]
        for s, t in m.units
    )
)

results = pyo.SolverFactory("boxqp").solve(m)
pyo.assert_optimal_termination(results)
nodes = results.solver.statistics.branch_and_bound.number_of_created_subproblems
print(f"cost {m.cost():,.0f}; none is under {results.problem.lower_bound:,.0f} ({nodes} nodes)")
for s in STATIONS:
    print(f"{s:>8} {''.join('#' if m.on[s, t].value else '.' for t in hours)}")

output = np.array([[m.output[s, t].value for t in hours] for s in STATIONS])
for s, power, below in zip(STATIONS, output, output.cumsum(axis=0) - output, strict=True):
    plt.bar(hours, power, bottom=below, label=s)
plt.plot(hours, demand, "k.-", label="demand")
plt.gca().set(xlabel="hour", ylabel="MW", title="The cheapest way to meet a day's demand")
plt.legend()
plt.savefig("unit_commitment.png")
