import csv
import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import boxqp
from boxqp.cli import command
from boxqp.files.solutions import read_point
from boxqp.settings import NAMES
from tests.support import conditions, corpus
from tests.support.models import SAMPLE, data_of, sample

# In SAMPLE, b = 2 and c = 2.5 = e are held by rows, and a = 0.5 by two rows at once.
X = {"a": 0.5, "b": 2, "c": 2.5, "d": 0.5, "e": 2.5, "f": 0}
OBJECTIVE = 32.5
PUBLIC_FILES = [row for row in corpus.files("files").values() if row["status"] != "refused"]

# What the first release writes. Every later one must read these, so never change them.
FIRST_RELEASE = [
    '{"format": "boxqp-solution", "version": 1, "x": {"steel plant": 1.5, "#2": -2.0}}',
    "kind,name,value,multiplier\r\nstatus,optimal,,\r\nobjective,,3.0,\r\n"
    "variable,steel plant,1.5,0.0\r\nvariable,#2,-2.0,0.0\r\nrow,#2,7.0,0.0\r\n",
    '# boxqp-solution 1\n# status optimal\n# objective 3.0\nsteel plant 1.5\n"#2" -2.0\n',
]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("blend.qps").write_text(SAMPLE)
    boxqp.write(sample(ub=1), "infeasible.qps.gz")
    boxqp.write(sample(q=-1), "unbounded.qps")

    def run(*arguments):
        try:
            code = command.main(["solve", *map(str, arguments)])
        except SystemExit as request:
            code = request.code
        out, err = capsys.readouterr()
        records = [json.loads(line) for line in out.splitlines()] if "--json" in arguments else []
        return SimpleNamespace(code=code, out=out, err=err, records=records)

    return run


def as_result(record):
    def vectors(holder, *keys):
        return {key: np.array(list((holder[key] or {}).values())) for key in keys}

    proof = record["certificate"]
    certificate = proof and boxqp.Certificate(**vectors(proof, "y", "z", "ray"))
    return SimpleNamespace(
        status=record["status"], certificate=certificate, **vectors(record, "x", "y", "z")
    )


def test_summary(run):
    ran = run("blend.qps")
    assert (ran.code, ran.err) == (0, "")
    assert ran.out.startswith("blend.qps: optimal\n")
    assert "objective  32.5\n" in ran.out
    assert "a = 0.5, b = 2, c = 2.5" in ran.out
    assert "ray        f = " in run("unbounded.qps").out


def test_json_stays_clean_under_verbose(run):
    ran = run("blend.qps", "--json", "--verbose", "--tol", "1e-9")
    (record,) = ran.records
    assert list(record) == [
        *("format", "version", "file", "name", "status", "success", "message", "objective"),
        *("method", "iterations", "factorizations", "solve_time", "primal_residual"),
        *("dual_residual", "complementarity", "x", "y", "z", "certificate"),
        *("bound", "gap", "nodes", "unlimited", "conflict"),
    ]
    assert (record["x"], record["objective"]) == (pytest.approx(X), pytest.approx(OBJECTIVE))
    conditions.assert_first_order(as_result(record), **data_of(sample()))
    assert "iter" in ran.err


def test_every_file_is_tried_and_the_first_failure_is_the_code(run):
    Path("cut.qps").write_text(SAMPLE[:200])
    ran = run("blend.qps", "unbounded.qps", "absent.qps", "cut.qps", "infeasible.qps.gz", "--json")
    statuses = [record["status"] for record in ran.records]
    assert (ran.code, statuses) == (4, ["optimal", "unbounded", "error", "error", "infeasible"])
    assert "boxqp: absent.qps: No such file" in ran.err
    assert "boxqp: cut.qps, line " in ran.err


def test_exit_codes(run):
    assert run("absent.qps").code == 1
    assert run("infeasible.qps.gz").code == 3
    assert run("blend.qps", "--time-limit", "0").code == 5
    assert run("blend.qps", "--method", "box").code == 1


def test_crossed_bound_is_named(run):
    boxqp.write(sample(lb=[0, 0, 9, 0, 0, 0], ub=8), "crossed.qps")
    crossed = run("crossed.qps", "--json").records[0]["certificate"]["crossed"]
    assert crossed == {"kind": "bound", "name": "c"}
    assert "conflict   bound c >= 9; bound c <= 8\n" in run("crossed.qps").out


def test_conflict_is_named_with_its_sides_and_values(run):
    rows = " most: a + b <= 4\n idle: a + c <= 50\n least: a >= 3.5\n"
    Path("plan.lp").write_text(f"min\n a + c\nst\n{rows}bounds\n b >= 1\nend")
    assert "conflict   row most <= 4; row least >= 3.5; bound b >= 1\n" in run("plan.lp").out
    assert run("plan.lp", "--json").records[0]["conflict"] == [
        {"kind": "row", "name": "most", "side": "upper", "value": 4},
        {"kind": "row", "name": "least", "side": "lower", "value": 3.5},
        {"kind": "bound", "name": "b", "side": "lower", "value": 1},
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--method", "interor"], "did you mean 'interior'"),
        (["--tol", "2"], "tol must lie between 0 and 1"),
        (["-o", "blend.qps"], "would overwrite the model"),
        (["-o", "."], "is a directory"),
        (["-o", "absent/x.json"], "its directory does not exist"),
        (["unbounded.qps", "-o", "x.json"], "put {} for their names"),
    ],
)
def test_wrong_command_line(run, flags, message):
    ran = run("blend.qps", *flags)
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


@pytest.mark.parametrize("flags", [("--max-bytes", 0), ("--encoding", "elvish"), ("--jsn",)])
def test_a_wrong_flag_is_refused_before_any_file(run, flags):
    ran = run("blend.qps", *flags, "unbounded.qps")
    assert (ran.code, ran.out) == (2, "")


def test_files_may_follow_flags(run):
    ran = run("blend.qps", "--json", "unbounded.qps", "--tol", 1e-9, "infeasible.qps.gz")
    assert [record["status"] for record in ran.records] == ["optimal", "unbounded", "infeasible"]


@pytest.mark.skipif(not os.path.exists("/dev/stdout"), reason="needs /dev/stdout")
def test_output_to_standard_output_keeps_the_log_behind_it(tmp_path):
    model, log = tmp_path / "blend.qps", tmp_path / "log"
    model.write_text(SAMPLE)
    log.write_text("earlier\n")
    with log.open("a") as file:
        call = [sys.executable, "-m", "boxqp", "solve", model, "-o", "/dev/stdout"]
        subprocess.run(call, stdout=file, check=True)
    assert log.read_text().startswith("earlier\n# boxqp-solution 1\n")
    assert "blend.qps: optimal" in log.read_text()


def test_every_plain_setting_has_a_flag(run):
    text = run("--help").out
    missing = {name for name in NAMES if f"--{name.replace('_', '-')} " not in text}
    assert missing <= {"callback", "executor"}


@pytest.mark.parametrize("suffix", ["json", "csv", "sol", "csv.gz"])
def test_output_reads_back_as_a_start(run, suffix):
    problem = sample(variable_names=["a b", "#c", '"d"', "e,\nf", " g", "é"])
    boxqp.write(problem, "odd.mps.gz")
    ran = run("odd.mps.gz", "blend.qps", "--json", "-o", f"{{}}.{suffix}")
    assert read_point(f"odd.{suffix}", problem) == list(ran.records[0]["x"].values())
    assert run("blend.qps", "--x0", f"blend.{suffix}").code == 0
    assert "has no value for the variable 'a'" in run("blend.qps", "--x0", f"odd.{suffix}").err


FORMULAS = ["=1+1", "'=1+1", "-b", " @c", "d\re\r\n\xa0\ufeff", "'plain"]


def test_names_stay_text_in_a_spreadsheet(run):
    problem = sample(variable_names=FORMULAS, row_names=["+a", "\tb", "c", "d", "e"])
    boxqp.write(problem, "odd.mps")
    (record,) = run("odd.mps", "--json", "-o", "odd.csv").records
    with open("odd.csv", newline="", encoding="utf-8") as file:
        cells = [row[1] for row in csv.reader(file)][3:11]
    assert cells == ["'=1+1", "''=1+1", "'-b", "' @c", *FORMULAS[4:], "'+a", "'\tb"]
    assert read_point("odd.csv", problem) == list(record["x"].values())


@pytest.mark.parametrize(("separator", "point"), [(",", "."), (";", ","), ("\t", ".")])
def test_csv_without_apostrophes_or_from_a_spreadsheet(tmp_path, separator, point):
    with open(tmp_path / "old.csv", "w", newline="", encoding="utf-8-sig") as file:
        table = csv.writer(file, delimiter=separator)
        table.writerow(["kind", "name", "value", "multiplier"])
        table.writerows(["variable", name, f"{j}{point}5", 0] for j, name in enumerate(FORMULAS))
    values = read_point(tmp_path / "old.csv", sample(variable_names=FORMULAS))
    assert values == [j + 0.5 for j in range(6)]


def test_csv_typed_by_hand(tmp_path):
    (tmp_path / "start.csv").write_text("My start\n\nValue, Name, Kind\n1.5, x0, Variable\n")
    assert read_point(tmp_path / "start.csv", boxqp.Problem(None, [0])) == [1.5]


@pytest.mark.parametrize("name", ["other.mps", "other.lp.gz", "other", "damaged.mps"])
def test_output_never_overwrites_a_model(run, name):
    boxqp.write(sample(), name)
    Path("damaged.mps").write_text(f"a slip\n{SAMPLE}")
    before = Path(name).read_bytes()
    ran = run("-o", name, "blend.qps")
    assert (ran.code, Path(name).read_bytes()) == (2, before)
    assert f"would overwrite the model {name}" in ran.err


@pytest.mark.parametrize("name", ["answer.json", "answer.csv", "answer.mps"])
def test_output_replaces_an_earlier_solution(run, name):
    assert [run("blend.qps", "-o", name).code for _ in range(2)] == [0, 0]


def test_start_is_used(run):
    boxqp.write(boxqp.Problem([[-1]], [0], lb=-1, ub=1), "hill.qps")
    for side in (-1, 1):
        Path("start").write_text(f"x0 {side / 2}")
        assert run("hill.qps", "--x0", "start", "--json").records[0]["x"] == {"x0": side}
    assert "blend.qps is not a solution file" in run("hill.qps", "--x0", "blend.qps").err


@pytest.mark.parametrize("text", FIRST_RELEASE, ids=["json", "csv", "text"])
def test_solutions_of_the_first_release_still_open(tmp_path, text):
    (tmp_path / "solution").write_bytes(text.encode())
    problem = boxqp.Problem(None, [0, 0], variable_names=["#2", "steel plant"])
    assert read_point(tmp_path / "solution", problem) == [-2, 1.5]


def test_standard_input_and_warnings(run, monkeypatch):
    text = SAMPLE.replace("RANGES", " other cap 99\nRANGES")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    ran = run("-", "--json")
    assert ran.records[0]["objective"] == pytest.approx(OBJECTIVE)
    assert ran.err.startswith("boxqp: warning: -, line 23: only the first RHS set")


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c(run, monkeypatch, presses):
    solve = command.Driver.solve

    def interrupted(*arguments):
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)
        return solve(*arguments)

    monkeypatch.setattr(command.Driver, "solve", interrupted)
    ran = run("blend.qps", "unbounded.qps", "--json", "-o", "{}.sol")
    assert ran.code == 130
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if presses == 1:
        assert [record["status"] for record in ran.records] == ["stopped"]
        assert np.isfinite(read_point("blend.sol", sample())).all()
    else:
        assert (ran.out, ran.err) == ("", "boxqp: interrupted\n")


def test_module_runs_as_a_program(run):
    environment = os.environ | {"PYTHONPATH": str(Path(boxqp.__file__).parents[1])}
    arguments = [sys.executable, "-m", "boxqp", "solve", "infeasible.qps.gz"]
    ran = subprocess.run(arguments, env=environment, capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (3, "")
    assert ran.stdout.startswith("infeasible.qps.gz: infeasible")


@pytest.mark.parametrize("expected", PUBLIC_FILES, ids=lambda row: row["file"])
def test_public_files(run, expected):
    path = corpus.path("files", expected["file"])
    (record,) = run(path, "--json").records
    assert record["status"] == expected["status"]
    check = {
        "optimal": conditions.assert_first_order,
        "infeasible": conditions.assert_infeasible,
        "unbounded": conditions.assert_unbounded,
    }[record["status"]]
    check(as_result(record), **data_of(boxqp.read(path)))
    if record["success"]:
        assert record["objective"] == pytest.approx(float(expected["objective"]), 1e-6, 1e-6)
