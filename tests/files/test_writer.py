import gzip
import os
import warnings

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.files.atomic import write_atomically
from tests.support import corpus
from tests.support.models import INF, assert_same, sample

AWKWARD_NAMES = {
    "variable_names": ["steel plant 1", "steel_plant_1", "RHS", "*star", "größe", "x" * 300],
    "row_names": ["OBJ", "RHS1", "'MARKER'", 'two\nlines "quoted"', "$"],
}
LP_WORDS = {
    "variable_names": ["end", "Free", "e1", "x[1,-2]", "57", "infinity"],
    "row_names": ["obj", "obj_upper", "st", "a:b", "c<=d"],
}

# What the first release writes. Every later one must read it, so never change this text.
FIRST_RELEASE = """\
NAME          first
*@column steel_plant "steel plant"
OBJSENSE
    MAX
ROWS
 N  OBJ
 G  c0
 L  c1
COLUMNS
    steel_plant  OBJ       1.0
    steel_plant  c0        0.1
    y         c1        1e-09
RHS
    RHS1      OBJ       -2.5
    RHS1      c0        -0.1
    RHS1      c1        1e+30
RANGES
    RNG1      c0        3.0000000000000001665334537e-1
BOUNDS
 MI BND1      steel_plant
 UP BND1      steel_plant  3.0
 FR BND1      y
QUADOBJ
    steel_plant  steel_plant  -2.0
    steel_plant  y         0.5
ENDATA
"""


def random_problem(seed, spread):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 12), rng.integers(0, 30)

    def numbers(*shape):
        return rng.normal(size=shape) * 10.0 ** rng.integers(-spread, spread + 1, size=shape)

    def limits(size):
        lower, upper = np.sort(np.clip(numbers(2, size), -9e19, 9e19), axis=0)
        upper = np.where(rng.random(size) < 0.2, lower, upper)
        lower[rng.random(size) < 0.2], upper[rng.random(size) < 0.2] = -INF, INF
        return lower, upper

    P = np.triu(numbers(n, n) * (rng.random((n, n)) < 0.4))
    A = numbers(m, n) * (rng.random((m, n)) < 0.3)
    q = numbers(n) * (rng.random(n) < 0.7)
    return boxqp.Problem(
        *(P + P.T, q, sp.csc_array(A), *limits(m), *limits(n), numbers(1)[0], bool(seed % 2)),
        integer=rng.random(n) < seed % 3 / 2,
    )


def assert_highs_reads(path, problem):
    highs = pytest.importorskip("highspy").Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    assert highs.readModel(str(path)).name != "kError"
    model = highs.getModel()
    lp, hessian, n = model.lp_, model.hessian_, problem.n
    assert (lp.sense_.name == "kMaximize", lp.offset_) == (problem.maximize, problem.r)
    for theirs, ours in (lp.col_cost_, "q"), (lp.col_lower_, "lb"), (lp.col_upper_, "ub"):
        np.testing.assert_array_equal(theirs, getattr(problem, ours))
    whole = [j for j, kind in enumerate(lp.integrality_) if kind.name == "kInteger"]
    assert whole == np.flatnonzero(problem.integer).tolist()
    order, l, u = [], [], []
    for i, (lower, upper) in enumerate(zip(problem.l, problem.u, strict=True)):
        if path.suffix == ".lp" and -INF < lower < upper < INF:
            order, l, u = [*order, i, i], [*l, lower, -INF], [*u, INF, upper]
        else:
            order, l, u = [*order, i], [*l, lower], [*u, upper]
    np.testing.assert_allclose([lp.row_lower_, lp.row_upper_], [l, u], rtol=5e-16)
    rows = lp.a_matrix_
    A = sp.csc_array((rows.value_, rows.index_, rows.start_), shape=(len(order), n))
    assert (sp.csr_array(problem.A)[np.array(order, dtype=int)] != A).nnz == 0
    parts = (hessian.value_, hessian.index_, hessian.start_)
    P = sp.csc_array(parts if hessian.dim_ else (n, n), shape=(n, n))
    assert (sp.tril(problem.P) != sp.tril(P)).nnz == 0


@pytest.fixture(params=["mps", "lp"])
def path(request, tmp_path):
    with warnings.catch_warnings(action="error"):
        yield tmp_path / f"model.{request.param}"


@pytest.mark.parametrize("spread", [0, 8, 300])
def test_round_trip_is_exact(path, spread):
    for seed in range(30):
        problem = random_problem(seed, spread)
        boxqp.write(problem, path)
        assert_same(boxqp.read(path), problem)


@pytest.mark.parametrize(
    "problem",
    [
        sample(**AWKWARD_NAMES),
        sample(**LP_WORDS, integer=[0, 1, 2]),
        sample(lb=0, ub=-1),
        sample(lb=0, ub=[1, 1, INF, INF, 1, 1], integer=[0, 2, 5]),
        boxqp.Problem(None, [], np.zeros((1, 0)), l=-1, u=2),
        boxqp.Problem(None, []),
        boxqp.Problem(None, [0.0], name="no entries"),
    ],
)
def test_round_trip_of_odd_problems(path, problem):
    packed, end = path.with_name(f"{path.name}.gz"), b"End" if path.suffix == ".lp" else b"ENDATA"
    boxqp.write(problem, packed)
    assert gzip.decompress(packed.read_bytes()).split()[-1] == end
    assert_same(boxqp.read(packed), problem)


def test_highs_reads_what_we_write(path):
    odd = sample(**AWKWARD_NAMES), sample(**LP_WORDS, integer=[0, 1, 2, 5])
    for problem in [*odd, *(random_problem(seed, 2) for seed in range(20))]:
        boxqp.write(problem, path)
        assert_highs_reads(path, problem)


@pytest.mark.parametrize("name", corpus.files("files"))
def test_public_files_survive_a_round_trip(path, name):
    problem = boxqp.read(corpus.path("files", name))
    boxqp.write(problem, path)
    assert_same(boxqp.read(path), problem)
    assert_highs_reads(path, problem)
    assert max(map(len, path.read_text().splitlines())) < 255


def test_format_may_be_given(tmp_path):
    boxqp.write(sample(l=9), tmp_path / "model.txt", format="lp")
    assert_same(boxqp.read(tmp_path / "model.txt"), sample(l=9))
    boxqp.write(sample(), tmp_path / "model.lp", format="mps")
    assert (tmp_path / "model.lp").read_text().startswith("NAME")
    with pytest.raises(ValueError, match="format must be"):
        boxqp.write(sample(), tmp_path / "model.lp", format="nl")


def test_edit_to_half_of_a_range_is_kept(tmp_path, read):
    boxqp.write(sample(), tmp_path / "model.lp")
    text = (tmp_path / "model.lp").read_text().replace("cap_upper: + 1.0 a", "cap_upper: + 7.0 a")
    problem = read(text)
    assert problem.row_names[:3] == ("cap", "cap_upper", "need")
    assert problem.A[[0, 1], [0, 0]].tolist() == [1, 7]


def test_file_of_the_first_release_still_opens(read):
    expected = boxqp.Problem(
        *([[-2, 0.5], [0.5, 0]], [1, 0], [[0.1, 0], [0, 1e-9]], [-0.1, -INF], [0.2, INF]),
        *(None, [3, INF], 2.5, True),
        name="first",
        variable_names=["steel plant", "y"],
    )
    assert_same(read(FIRST_RELEASE), expected)


def test_crossed_row_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"l\[0\] = 9.0 lies above u\[0\] = 8.0"):
        boxqp.write(sample(l=9), tmp_path / "model.qps")
    assert not list(tmp_path.iterdir())


def test_interrupted_write_leaves_the_earlier_file(tmp_path):
    def lines():
        yield from ["new\n"] * 10000
        raise KeyboardInterrupt

    (tmp_path / "file").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_atomically(tmp_path / "file", lines())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("file", "old")]


def test_missing_directory_is_reported_by_the_given_name(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"model\.qps"):
        boxqp.write(sample(), tmp_path / "absent" / "model.qps")


@pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")
def test_write_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(mode=0o600)
    link.symlink_to(target)
    boxqp.write(sample(), link)
    assert link.is_symlink()
    assert target.stat().st_mode & 0o777 == 0o600
    assert_same(boxqp.read(target), sample())


def test_numbers_are_written_as_briefly_as_python_does_and_read_back(tmp_path):
    rng = np.random.default_rng(0)
    full = rng.normal(size=20_000) * 10.0 ** rng.integers(-7, 18, size=20_000)
    short = [float(f"{value:.{k % 16}e}") for k, value in enumerate(full)]
    edges = np.r_[10.0 ** np.arange(-7, 18), 2.0 ** np.arange(-20, 60), 5e-324, 1e308]
    q = np.r_[full, short, edges, np.nextafter(edges, 0), np.nextafter(edges, INF)]
    boxqp.write(boxqp.Problem(None, q, lb=0), tmp_path / "model.mps")
    written = [line.split()[2] for line in (tmp_path / "model.mps").read_text().split("\n")[4:-4]]
    assert [float(text) for text in written] == q.tolist()
    assert [len(text) for text in written] == [len(repr(value)) for value in q.tolist()]
    np.testing.assert_array_equal(boxqp.read(tmp_path / "model.mps").q, q)
