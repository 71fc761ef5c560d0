"""How often multistart reaches the known optimum, or else the best value of any seed."""

import argparse
import fnmatch
import time

import numpy as np
import problems

import boxqp


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("directory", help="of .npz problems")
    parser.add_argument("--only", default="*", help="glob on the problem's name")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--starts", type=int)
    options = parser.parse_args()
    runs = {"local": {}} | {
        f"seed {seed}": {"search": "multistart", "seed": seed, "starts": options.starts}
        for seed in range(options.seeds)
    }
    misses, seconds = {label: [] for label in runs}, {label: [] for label in runs}
    for path in problems.paths(options.directory):
        if not fnmatch.fnmatch(path.stem, options.only):
            continue
        p, values = problems.load(path), {}
        problem = boxqp.Problem(p.P, p.q, p.A, p.l, p.u, p.lb, p.ub, p.r)
        for label, settings in runs.items():
            started = time.process_time()
            result = boxqp.solve(problem, x0=p.x0, **settings)
            seconds[label].append(time.process_time() - started)
            values[label] = result.objective if result.success else np.inf
        best = min(values.values()) if p.optimum is None else p.optimum
        for label, value in values.items():
            if not value - best <= 1e-6 * max(1, abs(best)):
                misses[label].append(p.name)
    for label, times in seconds.items():
        mean, missed = 1e3 * np.exp(np.log(times).mean()), misses[label]
        print(
            f"{label:<7} lowest on {len(times) - len(missed)}/{len(times)},"
            f" geometric mean {mean:.2f} ms of processor time",
            *missed[:4],
        )


if __name__ == "__main__":
    main()
