"""Race boxqp against Ipopt on nonlinear Pyomo models of realistic size: whole solve() calls.

It needs an `ipopt` executable on the path, such as conda-forge's.

A model is solved when the solver reports an optimum, no constraint is missed by over 1e-5, and the
objective is within 1% of the better one in the race. The mean is geometric, with a miss charged the
limit.
"""

import argparse
import fnmatch
import logging
import multiprocessing
import time
from multiprocessing.connection import Connection

import further_models
import numpy as np
import pyomo.environ as pyo
from cops_models import MODELS, Build, chain
from pyomo.environ import Constraint, Objective


def _child(pipe: Connection, build: Build, solver: str) -> None:
    import boxqp  # noqa: F401

    logging.disable(logging.ERROR)
    pyo.SolverFactory(solver).solve(chain(5))  # pays for the imports
    m = build()
    pipe.send("ready")
    start = time.perf_counter()
    try:
        end = str(pyo.SolverFactory(solver).solve(m).solver.termination_condition)
    except ValueError:
        end = "error"
    seconds, value = time.perf_counter() - start, np.inf
    if end in ("optimal", "locallyOptimal"):
        rows = m.component_data_objects(Constraint)
        if all(min(c.lslack(), c.uslack()) >= -1e-5 for c in rows):
            objective = next(m.component_data_objects(Objective))
            value = int(objective.sense) * objective()
    pipe.send((end, seconds, value))


def attempt(build: Build, solver: str, limit: float) -> tuple[str, float, float]:
    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(target=_child, args=(theirs, build, solver))
    child.start()
    theirs.close()
    try:
        ours.recv()
        return ours.recv() if ours.poll(limit + 1) else ("too slow", limit, np.inf)
    except EOFError:
        return "crashed", limit, np.inf
    finally:
        child.kill()
        child.join()


def race(models: dict[str, Build], limit: float) -> tuple[list[str], float]:
    """The models that boxqp misses, and its mean time over Ipopt's."""
    missed, logs = [], []
    for name, build in models.items():
        row = {solver: attempt(build, solver, limit) for solver in ("boxqp", "ipopt")}
        best = min(value for _, _, value in row.values())
        good = {s: np.isfinite(v) and v <= best + 0.01 * abs(best) for s, (_, _, v) in row.items()}
        ours, theirs = (row[s][1] if good[s] else limit for s in row)
        logs.append(np.log(ours / theirs))
        missed += [name] * (not good["boxqp"])
        print(
            f"{name:16}",
            *(f"{s} {e:15} {t:6.2f} s {v:< 12.7g}" for s, (e, t, v) in row.items()),
            flush=True,
        )
    return missed, float(np.exp(np.mean(logs)))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--only", default="*", help="glob on the model's name")
    parser.add_argument("--limit", type=float, default=20.0, help="seconds for one solve")
    parser.add_argument("--further", action="store_true", help="race the further models instead")
    args = parser.parse_args()
    chosen = further_models.MODELS if args.further else MODELS
    models = {name: build for name, build in chosen.items() if fnmatch.fnmatch(name, args.only)}
    missed, ratio = race(models, args.limit)
    print(
        f"boxqp solves {len(models) - len(missed)}/{len(models)} in {ratio:.2f} of Ipopt's time;"
        f" misses {missed}"
    )


if __name__ == "__main__":
    main()
