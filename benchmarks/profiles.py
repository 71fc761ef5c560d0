"""Draw performance profiles (Dolan and Moré 2002) from the JSON files of race.py."""

import argparse
import json
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

SOLVED = ("solved", "minimum", "undecided")


def ratios(outcomes):
    """For each solver, its time over the best time on every problem: infinite for a miss."""
    solvers = list(next(iter(outcomes.values())))
    times = np.array(
        [
            [row[s]["seconds"] if row[s]["verdict"] in SOLVED else np.inf for s in solvers]
            for row in outcomes.values()
        ]
    )
    best = times.min(axis=1, keepdims=True)
    return dict(zip(solvers, (times / np.where(np.isfinite(best), best, 1)).T, strict=True))


def draw(races, picture):
    columns = min(len(races), 3)
    rows = -(-len(races) // columns)
    figure = Figure(figsize=(4.2 * columns, 3.2 * rows), layout="constrained")
    for number, race in enumerate(races, start=1):
        axes = figure.add_subplot(rows, columns, number, title=race.stem, xscale="log")
        table = ratios(json.loads(race.read_text())["outcomes"])
        widest = 2 * max(values[np.isfinite(values)].max(initial=1) for values in table.values())
        for solver, values in table.items():
            steps = np.r_[1, np.sort(values[np.isfinite(values)]), widest]
            axes.step(steps, [np.mean(values <= s) for s in steps], where="post", label=solver)
        axes.set(xlabel="time over the fastest solver's", ylabel="share solved", ylim=(0, 1.03))
        axes.legend(loc="lower right", fontsize="small")
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("races", type=Path, nargs="+")
    parser.add_argument("--output", default="profiles.png")
    arguments = parser.parse_args()
    draw(arguments.races, arguments.output)
