"""Measure every figure of docs/benchmarks.md, one command at a time, and draw the profiles.

Each command's output goes to a file of its name. Run it on an idle machine; it takes about an
hour.
"""

import argparse
import fnmatch
import os
import subprocess
import sys
from pathlib import Path

from profiles import draw

HERE = Path(__file__).parent
RACES = {
    "box_convex": "box_convex boxqp piqp",
    "box_nonconvex": "box_nonconvex boxqp lbfgsb boxqp:search=multistart",
    "spar": "spar boxqp lbfgsb boxqp:search=multistart ipopt",
    "mpc": "mpc boxqp daqp piqp",
    "maros_meszaros": "maros_meszaros boxqp piqp --shift 0.01",
    "maros_meszaros_tight": "maros_meszaros boxqp piqp --shift 0.01 --tol 1e-9",
    "nonconvex": "nonconvex boxqp boxqp:method=working_set boxqp:search=multistart"
    " ipopt qpa --limit 5",
    "nonconvex_large": "nonconvex_large boxqp --limit 60",
    "least_squares": "least_squares boxqp piqp lsq_linear",
}
OTHERS = {
    "planted_box": "planted_box.py",
    "planted_box_no_sweeps": "planted_box.py --no-sweeps",
    "control_loop": "control_loop.py",
    "factor_threads": "factor_threads.py",
    "planted_box_scaled": "planted_box.py --scaled-columns",
    **{
        f"proofs_{name}": f"proofs.py {{corpus}}/{name} boxqp"
        for name in ("spar", "global_qp", "binary_qp", "miqp")
    },
    **{
        f"scip_{name}": f"proofs.py {{corpus}}/{name} boxqp scip --every 8"
        for name in ("spar", "global_qp", "binary_qp", "miqp")
    },
    "proofs_spar_large": "proofs.py {corpus}/spar_large boxqp",
    "proofs_global_large": "proofs.py {corpus}/global_large boxqp",
    "proof_threads": "proof_threads.py {corpus}/binary_qp/pm1d_100.0.npz",
    "families": "families.py",
    "family_growth": "family_growth.py",
    "obstacle": "obstacle.py",
    "factorizations": "factorizations.py {corpus}",
    "linear_programs": "linear_programs.py {corpus}/files {corpus}/second/files {corpus}/reported",
    "dense_scaling": "dense_scaling.py",
    "resolve": "resolve.py {corpus}",
    "control_scaling": "control_scaling.py",
    "rescaled": "rescaled.py {corpus}/maros_meszaros",
    "l1_slack": "l1_slack.py {corpus}",
    "warm_resolve": "warm_resolve.py {corpus}",
    "lsq_corpus": "least_squares.py corpus {corpus}",
    "lsq_nnls": "least_squares.py nnls",
    "lsq_conditioning": "least_squares.py conditioning",
    "lsq_tall": "least_squares.py tall",
    "lsq_grid": "least_squares.py grid",
    "cvxpy_models": "cvxpy_models.py --repeats 1 --steps 10",
    "cone_models": "cone_models.py",
    "pyomo_models": "pyomo_models.py --repeats 1 --limit 6",
    "nlp": "nlp.py boxqp boxqp-bfgs ipopt",
    "nlp_models": "nlp_models.py",
    "cart_pole": "cart_pole.py",
    "nonlinear_control": "nonlinear_control.py",
    "linear_rows": "linear_rows.py",
    "multistart": "multistart.py {corpus}/spar",
    "threads": "threads.py",
    "read_speed": "read_speed.py --repeats 1",
    "read_speed_lp": "read_speed.py --repeats 1 --format lp",
    "interruption": "interruption.py --solves 0",
    "leaks": "interruption.py --no-delays",
}
COMMANDS = {
    **{
        name: f"race.py {{corpus}}/{race} --json {{output}}/{name}.json"
        for name, race in RACES.items()
    },
    **OTHERS,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the directory of problem sets")
    parser.add_argument("--output", type=Path, default=Path("build/benchmarks"))
    parser.add_argument("--only", nargs="+", default=["*"], help=f"globs on {', '.join(COMMANDS)}")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    one_thread = dict.fromkeys(
        ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "RAYON_NUM_THREADS"), "1"
    )
    failed = []
    for name in (name for glob in arguments.only for name in fnmatch.filter(COMMANDS, glob)):
        script, *words = (word.format(**vars(arguments)) for word in COMMANDS[name].split())
        print(name, flush=True)
        with (arguments.output / f"{name}.txt").open("w") as log:
            command = [sys.executable, "-u", HERE / script, *words]
            if subprocess.call(command, stdout=log, stderr=log, env=one_thread | os.environ):
                failed.append(name)
    if races := sorted(arguments.output.glob("*.json")):
        draw(races, arguments.output / "profiles.png")
    if failed:
        raise SystemExit(f"failed: {', '.join(failed)}; see their files in {arguments.output}")


if __name__ == "__main__":
    main()
