"""What the command shows of a global search."""

import json

import numpy as np
import pytest

import boxqp
from boxqp.api.progress import describe_solve
from boxqp.cli.command import main
from boxqp.core.monitor import Monitor
from boxqp.files.solutions import read_point

# Each end of x is a local maximum, and the far one is the higher.
HILLS = "max\n 5 - 2 x + y + [ 2 x ^2 ] / 2\nst\n x + y <= 4.5\nbounds\n x <= 3\n y <= 9\n{}end"


@pytest.fixture
def run(tmp_path, capsys):
    def run(text, *flags):
        (tmp_path / "model.lp").write_text(text)
        code = main(["solve", str(tmp_path / "model.lp"), *map(str, flags)])
        return code, capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    ("integers", "flags", "best"), [("", ["--search", "global"], 9.5), ("gen\n y\n", [], 9)]
)
def test_bound_gap_and_nodes(run, tmp_path, integers, flags, best):
    text = HILLS.format(integers)
    code, out = run(text, "--json", "--gap", 1e-7, *flags)
    record = json.loads(out)
    assert (code, record["status"], record["objective"]) == (0, "optimal", pytest.approx(best))
    assert 0 <= record["bound"] - record["objective"] <= 1e-7 * best and record["gap"] <= 1e-7
    assert (record["nodes"], record["unlimited"]) == (record["iterations"], [])
    for name, row in ("answer.csv", f"bound,,{best:g}"), ("answer.sol", f"# bound {best:g}"):
        out = run(text, "-o", tmp_path / name, *flags)[1]
        assert f"bound      {best:g}" in out and ", gap " in out and " nodes, " in out
        assert row in (tmp_path / name).read_text()
        assert len(read_point(tmp_path / name, boxqp.read(tmp_path / "model.lp"))) == 2


def test_a_local_solve_claims_no_bound(run):
    record = json.loads(run(HILLS.format(""), "--json")[1])
    assert (record["bound"], record["gap"], record["nodes"]) == (None, None, None)


def test_without_an_incumbent_no_point_is_shown(run):
    text = "min\n x\nst\n 2 x - 2 y = 1\nbounds\n x <= 9\ngen\n x y\nend"
    code, out = run(text)
    assert code == 3 and "x = " not in out and "objective" not in out
    record = json.loads(run(text, "--json")[1])
    assert (record["objective"], set(record["x"].values())) == (None, {None})


def test_variables_that_need_bounds_are_named(run):
    text = "min\n [ 2 a^2 - 4 a*b + 2 b^2 + 6 a*c + 6 b*c + 2 c^2 ]/2 - c\nst\nend"
    assert "limits on 'a', 'b'." in run(text, "--search", "global")[1]
    assert json.loads(run(text, "--search", "global", "--json")[1])["unlimited"] == ["a", "b"]


def test_progress_line():
    monitor = Monitor(boxqp.Problem(None, [1], maximize=True)._qp, boxqp.Settings())
    assert describe_solve(monitor) == "preparing"
    monitor.iterations = 12
    monitor.report_search(None, np.inf, -110, 12, "tree")
    assert describe_solve(monitor) == "12 nodes: no incumbent, bound 110"
    monitor.report_search(np.ones(1), -100, -110, 12, "tree")
    assert describe_solve(monitor) == "12 nodes: incumbent 100, bound 110, gap 10.00%"
