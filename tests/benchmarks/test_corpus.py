"""The corpus's converters, on small files whose problems can be worked out by hand."""

import io
import zipfile
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from itertools import permutations
from threading import Thread

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.io import savemat

import boxqp
from benchmarks import problems
from benchmarks.corpus import __main__ as command
from benchmarks.corpus import algebra, tables
from benchmarks.corpus.arrays import Arrays

INF = np.inf
SOURCES = command.table(command.HERE / "sources.csv")
# Maximize 3 - (x - y)^2 + 2 k - b over x + 2 y >= 1, x - k = 0.5.
MODEL = Arrays(
    P=[[2, -2, 0, 0], [-2, 2, 0, 0], [0] * 4, [0] * 4],
    q=[0, 0, -2, 1],
    r=-3,
    A=[[1, 2, 0, 0], [1, 0, -1, 0]],
    l=[1, 0.5],
    u=[INF, 0.5],
    lb=[0, -1.5, 0, 0],
    ub=[INF, INF, 7, 1],
    integer=[0, 0, 1, 1],
)
JUMP = b"""@variable(m, objvar)
x_Idx = Any[1, 2]
@variable(m, x[x_Idx] >= 0)
i_Idx = Any[3]
@variable(m, i[i_Idx])
b_Idx = Any[4]
@variable(m, b[b_Idx],  Bin)
setlowerbound(x[2], -1.5)
setcategory(i[3], :Int)
setupperbound(i[3], 7.0e0)
@constraint(m, e1, x[1]+2*x[2] >= 1.0)
@NLconstraint(m, e2, -(- (x[1]-x[2])^2+2*i[3])+b[4]+objvar == 3.0)
@constraint(m, e3, x[1]-i[3] == 0.5)
@objective(m, Max, objvar)
"""
GAMS = b"""$offlisting
* Variable counts
Variables  objvar,x1,x2
          ,i3,b4;
Positive Variables  x1;
Integer Variables  i3;
Binary Variables  b4;
Equations  e1,e2,e3;
e1..  -sqr(x1) + 2*x1*
     x2 - x2**2 + 2*i3 - b4 - objvar =E= -3;
e2..    x1 + 2*x2 =G= 1;
e3..    x1 - i3 =E= 5e-1;
x2.lo = -1.5; i3.up = 7;
Solve m using %MIQCP% maximizing objvar;
"""


def optimum(arrays):
    data = {key: value for key, value in vars(arrays).items() if key != "x0"}
    return boxqp.solve(boxqp.Problem(**data), search="global", gap=1e-8).objective


def assert_equal(actual, expected):
    for key, value in vars(expected).items():
        pair = (v.toarray() if sp.issparse(v) else v for v in (getattr(actual, key), value))
        np.testing.assert_array_equal(*pair, key)


def saved(save, **arrays):
    save(file := io.BytesIO(), **arrays)
    return file.getvalue()


@pytest.mark.parametrize(
    ("converter", "text", "expected"),
    [
        (tables.spar, "2\n1 -1\n2 3\n3 -8\n", -2.25),  # at (1, 1/4)
        (partial(tables.spar, sense=1), "2\n1 -1\n2 3\n3 -8\n", -5),
        (tables.spar_on_simplex, "2\n0 0\n0 4\n4 0\n", -1),
        (tables.biq, "3 4\n1 1 -5\n2 2 1\n1 2 -2\n1 3 4\n", -8),
        (tables.max_cut, "3 3\n1 2 1\n2 3 2\n1 3 4\n", -6),
        (tables.clique, "c a\np edge 4 4\nn 1 9\ne 1 2\ne 2 3\ne 1 3\ne 3 4\n", 1 / 3),
        (tables.knapsack, "t 1\n3\n5 1 2\n0 3\n9\n\n0\n5\n4 3 2\nComments\nDensity 1", -12),
        (lambda data: tables.portfolio(data, 1, 0), "2 .01 .1 .02 .2 1 1 1 1 2 0 2 2 1", 100),
        (lambda data: tables.portfolio(data, 2, 1.5), "2 .01 .1 .02 .2 1 1 1 1 2 .5 2 2 1", 175),
    ],
)
def test_tables(converter, text, expected):
    assert optimum(converter(text.encode())) == pytest.approx(expected)


def test_assignment():
    flow, distance = np.random.default_rng(0).integers(9, size=(2, 3, 3))
    text = " ".join(map(str, [3, *flow.ravel(), *distance.ravel()]))
    least = min((flow * distance[np.ix_(p, p)]).sum() for p in permutations(range(3)))
    assert optimum(tables.assignment(text.encode())) == pytest.approx(least)


def test_scalar_models():
    assert_equal(algebra.jump(JUMP), MODEL)
    assert_equal(algebra.gams(GAMS), MODEL)
    for old, new in (b"x[1]+2*x[2]", b"x[1]*x[2]"), (b")^2", b")^3"), (b"2*i[3]", b"exp(i[3])"):
        with pytest.raises(ValueError):
            algebra.jump(JUMP.replace(old, new))


def test_binary_files():
    P, q, rows = np.eye(2), np.array([1.0, 2]), np.array([[1.0, 2], [3, 4]])
    expected = Arrays(P, q, rows, [-INF, 6], [5, 6], [0, 0])
    matlab = partial(saved, lambda file, **arrays: savemat(file, arrays))
    stacked = {"A": sp.csc_array(np.r_[rows, P]), "l": [-1e20, 6, 0, 0], "u": [5, 6, 1e20, 1e20]}
    assert_equal(tables.maros_meszaros(matlab(P=P, q=q, r=7, **stacked)), replace(expected, r=7))
    file = matlab(H=P, f=q, A=rows[:1], b=5, Aeq=rows[1:], beq=6, LB=[0, 0], UB=[])
    assert_equal(tables.quadprog(file), expected)
    file = saved(np.savez, P=P, q=q, G=rows[:1], h=[5], A=rows[1:], b=[6], lb=[0, 0], ub=None)
    assert_equal(tables.qpsolvers(file), expected)


def test_checksum_ignores_order_and_rounding_but_no_change():
    order, P, A = [3, 1, 0, 2], MODEL.P.toarray(), MODEL.A.toarray()
    vectors = {key: getattr(MODEL, key)[order] for key in ("q", "lb", "ub", "integer")}
    restated = replace(
        MODEL,
        **vectors,
        P=P[np.ix_(order, order)] * (1 + 1e-15),
        A=-A[::-1, order],
        l=-MODEL.u[::-1],
        u=-MODEL.l[::-1],
    )
    assert restated.checksum() == MODEL.checksum()
    changes = {"P": -P, "q": -MODEL.q, "A": A * [[-1], [1]], "r": 3, "ub": 7, "integer": True}
    changed = {replace(MODEL, **{key: value}).checksum() for key, value in changes.items()}
    assert len(changed - {MODEL.checksum()}) == len(changes)


def test_every_source_has_its_converter_and_credit():
    credits = {credit["key"] for credit in command.table(command.HERE / "credits.csv")}
    assert {row["converter"] for row in SOURCES} == {*command.CONVERTERS, "cutest", ""}
    assert {row["credit"] for row in SOURCES} == credits


def test_cutest(tmp_path):
    pytest.importorskip("optiprofiler")
    assert command.main([str(tmp_path), "--only", "nonconvex/HS44-4"]) == 0
    problem = problems.load(tmp_path / "nonconvex" / "HS44-4.npz")
    assert problem.objective(np.array([0.0, 3, 0, 4])) == -15


def test_command_builds_what_it_can_and_names_the_rest(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "changed.jl").write_bytes(JUMP.replace(b"7.0e0", b"8"))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("models/good.gms", GAMS)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        site, rest = f"http://127.0.0.1:{server.server_port}", f"{MODEL.checksum()},-17,qplib"
        lines = [
            ",".join(SOURCES[0]),
            f"set,good,gams,,{site}/all.zip#good.gms,{rest}",
            f"set,changed,jump,,{site}/changed.jl,{rest}",
            f"set,gone,jump,,{site}/gone.jl,{rest}",
            f"set,odd,,nothing reads it,,{rest}",
        ]
        (tmp_path / "sources.csv").write_text("\n".join(lines))
        code = command.main([str(tmp_path / "corpus"), "--sources", str(tmp_path / "sources.csv")])
        server.shutdown()
    out = capsys.readouterr().out
    assert code == 1 and "set: 1 of 4" in out
    for cause in "changed: ValueError: its checksum", "gone: HTTPError", "nothing reads it":
        assert cause in out
    (path,) = (tmp_path / "corpus" / "set").iterdir()
    problem = problems.load(path)
    assert (problem.optimum, problem.objective(np.array([7.5, 7.5, 7, 0]))) == (-17, -17)
    assert problem.integer.tolist() == [False, False, True, True]
    assert "Furini" in (tmp_path / "corpus" / "CREDITS.txt").read_text("utf-8")
