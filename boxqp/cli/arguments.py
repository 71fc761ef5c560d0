"""The command's flags, checked before any file is solved."""

import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from pathlib import Path

import boxqp
from boxqp.files.reader import check_options, holds_model
from boxqp.settings import CHOICES, NAMES, make_settings

STANDARD_INPUT = "-"
VERTEX_WORDS = {"auto": "auto", "always": True, "never": False}
EXIT_CODES = """\
exit codes (with several files, the first that is not 0):
    0  optimal, locally_optimal or stationary
    1  a file could not be read, solved with these settings, or written
    2  the command line is wrong
    3  infeasible
    4  unbounded
    5  iteration_limit or time_limit
    6  numerical_error
  130  interrupted by Ctrl-C; the best point so far is reported"""


def parse(argv: Sequence[str] | None) -> Namespace:
    """The flags, with `settings` and with `outputs`, which has a path or None for each file."""
    # An abbreviation that works today would stop working when a flag is added.
    parser = ArgumentParser(prog="boxqp", description=boxqp.__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"boxqp {boxqp.__version__}")
    solve = parser.add_subparsers(required=True, metavar="COMMAND").add_parser(
        "solve",
        help="solve MPS, QPS and LP files",
        description="Solve MPS, QPS and LP files, gzipped or not.",
        epilog=EXIT_CODES,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    _add_flags(solve)
    # argparse leaves over the files that follow a flag.
    arguments, rest = parser.parse_known_args(argv)
    for word in rest:
        if word.startswith("-") and word != STANDARD_INPUT:
            solve.error(f"unrecognized flag {word}")
    arguments.files += rest
    given = {k: value for k, value in vars(arguments).items() if k in NAMES and value is not None}
    try:
        arguments.settings = make_settings(given)
        check_options(arguments.encoding, arguments.max_bytes)
        arguments.outputs = _output_paths(arguments.output, arguments.files)
    except ValueError as error:
        solve.error(str(error))
    return arguments


def _add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="a model, or - for standard input")
    add("--json", action="store_true", help="print one line of JSON for each file")
    add(
        "-o",
        "--output",
        metavar="PATH",
        help="write the solution by name: as JSON or CSV if PATH ends in .json or .csv, otherwise"
        " as text; {} in PATH stands for each file's name without its extensions",
    )
    add("--x0", metavar="PATH", help="start from a solution that --output wrote")
    add(
        "--progress",
        choices=("auto", "always", "never"),
        default="auto",
        help="show a long solve's progress on standard error (auto: if that is a terminal)",
    )
    add("--encoding", help="of files that are not UTF-8, UTF-16 or UTF-32")
    add("--max-bytes", type=int, metavar="N", help="the most text to read (default: 1 GiB)")

    add = parser.add_argument_group("settings").add_argument
    add("--method", metavar="NAME", help=_choices("method"))
    add("--tol", type=float, help="the largest relative residual (default: 1e-8)")
    add("--max-iter", type=int, metavar="N", help="the most iterations for each file")
    add("--time-limit", type=float, metavar="SECONDS", help="the most time for each file")
    add("--search", metavar="NAME", help=_choices("search"))
    add("--starts", type=int, metavar="N", help="how many walks a multistart search takes")
    add("--gap", type=float, help="the relative gap that ends a global search (default: 1e-4)")
    add("--absolute-gap", type=float, metavar="GAP", help="or the absolute gap that ends it")
    add(
        "--vertex",
        type=_vertex_setting,
        metavar="WHEN",
        help="end a linear program at a vertex: auto (the default), always, never",
    )
    add("--seed", type=int, metavar="N", help="seeds every random choice (default: 0)")
    add("--linear-solver", metavar="NAME", help=_choices("linear_solver"))
    add("-v", "--verbose", action="store_true", help="print an iteration table on standard error")


def _vertex_setting(word: str) -> object:
    if word not in VERTEX_WORDS:
        raise ArgumentTypeError(f"choose from {', '.join(VERTEX_WORDS)}, not {word!r}")
    return VERTEX_WORDS[word]


def _choices(setting: str) -> str:
    default, *others = CHOICES[setting]
    return f"{default} (the default), {', '.join(others)}"


def _output_paths(pattern: str | None, files: list[str]) -> list[str | None]:
    if pattern is None:
        return [None] * len(files)
    paths = [pattern.replace("{}", _stem(file)) for file in files]
    resolved = [os.path.realpath(path) for path in paths]
    if len(set(resolved)) < len(paths):
        advice = "solve files of one name apart" if "{}" in pattern else "put {} for their names"
        raise ValueError(f"--output gives several files the same path: {advice}")
    models = {os.path.realpath(file) for file in files}
    for path, real in zip(paths, resolved, strict=True):
        if real in models or (os.path.isfile(real) and holds_model(path)):
            raise ValueError(f"--output would overwrite the model {path}")
        if os.path.isdir(real):
            raise ValueError(f"--output is a directory: try {os.path.join(path, '{}.json')!r}")
        if not os.path.isdir(os.path.dirname(path) or "."):
            raise ValueError(f"--output {path}: its directory does not exist")
    return list(paths)


def _stem(file: str) -> str:
    path = Path("stdin" if file == STANDARD_INPUT else file)
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
