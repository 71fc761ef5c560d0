"""Write a model's file."""

import os
from typing import Literal

from boxqp.files.atomic import write_atomically
from boxqp.files.lp.writer import lp_text
from boxqp.files.mps.writer import mps_text
from boxqp.problem import Problem


def write(
    problem: Problem, path: str | os.PathLike[str], *, format: Literal["mps", "lp"] | None = None
) -> None:
    """Write a problem to a file, which appears whole or not at all.

    `read` gives back every number and name exactly.

    Args:
        problem: It may have integer variables, but no cones.
        path: The file. It is gzipped if its name ends in .gz.
        format: "lp", or "mps", which is QPS if the objective is quadratic. By default a name that
            ends in .lp or .lp.gz chooses the first, and any other the second.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a boxqp.Problem, not {type(problem).__name__}")
    if format is None:
        format = "lp" if os.fsdecode(path).lower().endswith((".lp", ".lp.gz")) else "mps"
    if format not in ("mps", "lp"):
        raise ValueError(f"format must be 'mps', 'lp' or None, not {format!r}")
    if problem._qp.cones:
        raise ValueError(
            f"the problem has second-order cones, which boxqp does not write to {format.upper()}"
            " files: store it with pickle"
        )
    write_atomically(path, lp_text(problem) if format == "lp" else mps_text(problem))
