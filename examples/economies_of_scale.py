"""Which plants to run, when a plant's unit cost falls with its output.

Falling unit costs make the total cost concave, so there are many local minima: each one loads
a few plants and leaves the others idle. A local solve finds one; multistart looks further.
"""

import numpy as np
import pyomo.environ as pyo

import boxqp  # noqa: F401 (registers "boxqp")

rng = np.random.default_rng(0)
plants, towns, capacity = range(8), range(20), 400
distance = np.linalg.norm(rng.random((len(plants), 1, 2)) - rng.random((len(towns), 2)), axis=2)
demand = rng.integers(20, 60, len(towns))

m = pyo.ConcreteModel()
m.ship = pyo.Var(plants, towns, domain=pyo.NonNegativeReals)
m.output = pyo.Var(plants, bounds=(0, capacity))
m.make = pyo.Constraint(plants, rule=lambda m, p: sum(m.ship[p, :]) == m.output[p])
m.serve = pyo.Constraint(towns, rule=lambda m, t: sum(m.ship[:, t]) == demand[t])
production = sum((10 - 4 * m.output[p] / capacity) * m.output[p] for p in plants)
transport = sum(8 * distance[p, t] * m.ship[p, t] for p in plants for t in towns)
m.cost = pyo.Objective(expr=production + transport)
m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

costs = {}
for search in ("local", "multistart"):
    results = pyo.SolverFactory("boxqp").solve(m, options={"search": search})
    costs[search] = pyo.value(m.cost)
    running = {p: round(m.output[p].value) for p in plants if m.output[p].value > 0.5}
    print(f"{search}: cost {costs[search]:.0f}, {results.solver.termination_condition}, {running}")

dearest = max(towns, key=lambda t: m.dual[m.serve[t]])
print(f"one more unit costs most in town {dearest}: {m.dual[m.serve[dearest]]:.2f}")
