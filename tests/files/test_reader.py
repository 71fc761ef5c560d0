import codecs
import gzip
import re
import warnings

import numpy as np
import pytest

from tests.support.models import INF, SAMPLE, assert_same, sample

QUADRATIC = SAMPLE[SAMPLE.index("QUADOBJ") : SAMPLE.index("ENDATA")]
TRIANGLE = " c c 6\n a c -1\n b b 4\n a a 2\n"
SPACED = re.sub(r"(?<=    )a   ", "a  1", SAMPLE).replace("need ", "n eed").replace("rhs ", "r hs")
SPACED = SPACED.replace("G  need\n", "G  n eed\n")
SPACED_NAMES = {
    "variable_names": ["a  1", *"bcdef"],
    "row_names": ["cap", "n eed", "up", "down", "same"],
}


def edited(old, new):
    assert old in SAMPLE
    return SAMPLE.replace(old, new, 1)


SPELLINGS = {
    "fixed": SAMPLE,
    "free": re.sub(" +", " ", SAMPLE),
    "unindented": re.sub("(?m)^ +", "", SAMPLE).replace("rhs", "RHS"),
    "indented": re.sub("(?m)^", "  ", SAMPLE),
    "tabs": re.sub(" +", "\t", SAMPLE),
    "crlf": SAMPLE.replace("\n", "\r\n"),
    "cr": SAMPLE.replace("\n", "\r"),
    "blank lines": SAMPLE.replace("\n", "  \n\n \t\n"),
    "no last newline": SAMPLE.rstrip(),
    "dos end": SAMPLE.rstrip() + "\x1a",
    "no-break spaces": SAMPLE.replace("  ", " \xa0"),
    "typographic minus": SAMPLE.replace("-", "\N{MINUS SIGN}"),
    "lower case": SAMPLE.lower(),
    "blank sets": re.sub("rhs|rng|bnd", "   ", SAMPLE),
    "comments": re.sub("(?m)^( .*|[A-Z]+)$", r"\1  $ a remark", SAMPLE),
    "code page in a comment": edited("Every", "Évery").encode("cp1252"),
    "card numbers": re.sub("(?m)^ .*$", lambda line: f"{line[0]:<72}00000010", SAMPLE),
    "value on a free bound": edited("FR bnd       c", "FR bnd c 0").replace("MI bnd  ", "MI"),
    "column in two parts": edited("RHS\n", " a cap 1\nRHS\n").replace("cap                1.0", ""),
    "text after the end": SAMPLE + "Solved in 3 iterations.\n",
    "other triangle": edited(QUADRATIC, f"QUADOBJ\n{TRIANGLE}"),
    "qmatrix": edited(QUADRATIC, f"QMATRIX\n c a -1\n{TRIANGLE}"),
    "qsection, triangle": edited(QUADRATIC, f"QSECTION cost\n{TRIANGLE}"),
    "the same bound twice": edited("QUADOBJ", " UP bnd a 4\nQUADOBJ"),
    "minimized by PuLP": f"*SENSE:Minimize\n{SAMPLE}",
    "quadratic after the end": edited(QUADRATIC, f"ENDATA\nNAME again\n{QUADRATIC}"),
    "objective by name": edited("ROWS\n", "OBJNAME\n cost\nROWS\n N other\n"),
    "explicit infinity": edited("PL bnd       f", "UP bnd f 1e30\n UP bnd b +Infinity"),
    "gzip": gzip.compress(SAMPLE.encode()),
    "gzip in two members": b"".join(gzip.compress(p.encode()) for p in (SAMPLE[:99], SAMPLE[99:])),
    "gzip of utf-16": gzip.compress(SAMPLE.encode("utf-16")),
    "utf-16-be with a mark": codecs.BOM_UTF16_BE + SAMPLE.encode("utf-16-be"),
    **{
        name: SAMPLE.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be")
    },
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling_changes_nothing(read, spelling):
    assert_same(read(SPELLINGS[spelling]), sample())


def test_names_with_spaces(read):
    assert_same(read(SPACED), sample(**SPACED_NAMES))
    assert_same(read(re.sub("(?m)^    (r hs|rng )", " " * 8, SPACED)), sample(**SPACED_NAMES))
    assert read(SPACED.replace("n eed", "n ééé")).row_names[1] == "n ééé"


def test_names_with_spaces_between_tabs(read):
    text = re.sub(" +", "\t", SAMPLE).replace("need", "what we need")
    assert_same(read(text), sample(row_names=["cap", "what we need", "up", "down", "same"]))


def test_many_names_of_every_length_stay_distinct(read):
    names = [f"{'n' * (k % 20)}{k}" for k in range(3000)]
    columns = "".join(f" {name} c {k}\n" for k, name in enumerate(names))
    bounds = "".join(f" UP b {name} {k}\n" for k, name in reversed(list(enumerate(names))))
    problem = read(f"ROWS\n N c\nCOLUMNS\n{columns}BOUNDS\n{bounds}ENDATA")
    assert list(problem.variable_names) == names
    assert problem.q.tolist() == problem.ub.tolist() == list(range(3000))


def test_names_that_differ_in_case_are_distinct(read):
    problem = read("ROWS\n N c\nCOLUMNS\n x c 1\n X c 2\n $y c 3\nQUADOBJ\n X $y 1\nENDATA")
    assert problem.variable_names == ("x", "X", "$y")
    assert problem.q.tolist() == [1, 2, 3]
    assert problem.P.toarray().tolist() == [[0, 0, 0], [0, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize("sense", ["OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE", "objsense\nmax"])
def test_maximization(read, sense):
    assert_same(read(edited("ROWS", f"{sense}\nROWS")), sample(maximize=True))


def test_numbers_are_correctly_rounded(read):
    rng = np.random.default_rng(0)
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-30, 30, size=3000)
    texts = [f"{v:.{rng.integers(22)}{rng.choice(['e', 'f', 'G'])}}" for v in values]
    texts += ["5e-324", "1.7976931348623157e308", "9007199254740993", "1e-999", "1.", "-.5", "+2"]
    texts += [f"{2**57 + 16 + k}{power}" for k in range(-1, 34) for power in ("", "e-3", "e5")]
    fortran = {"1.5D3": 1500, "1.5d-3": 0.0015, "2.5+2": 250, "1.0-100": 1e-100}
    lines = "".join(f" x{j} c {text}\n" for j, text in enumerate([*texts, *fortran]))
    problem = read(f"ROWS\n N c\nCOLUMNS\n{lines}ENDATA\n")
    assert problem.q.tolist() == [*map(float, texts), *fortran.values()]


def test_negative_upper_bound_frees_the_lower_one_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 27: 'a' has a negative upper bound"):
        problem = read(edited("a                  4.0", "a -4"))
    assert (problem.lb[0], problem.ub[0]) == (-INF, -4)
    assert read(edited("a                  4.0", "a -4\n LO bnd a 0")).lb[0] == 0


def test_later_sets_are_ignored_with_a_warning(read):
    with pytest.warns(UserWarning, match="line 23: only the first RHS set is used, so 'other'"):
        assert_same(read(edited("RANGES", " other cap 99\nRANGES")), sample())


@pytest.mark.parametrize(
    ("text", "changes", "warning"),
    [
        (
            edited("QUADOBJ", " UP bnd a 9\nQUADOBJ"),
            {"ub": [9, INF, INF, 0.5, 7, INF]},
            "line 34: 'a' has a second upper bound",
        ),
        (edited(QUADRATIC, f"QSECTION\n{TRIANGLE} c a -1\n"), {}, "line 36: QSECTION holds both"),
        (f"*SENSE:Maximize\n{SAMPLE}", {"maximize": True}, "line 1: PuLP's comment is obeyed"),
        (f"*SENSE:Maximize\nOBJSENSE\n MIN\n{SAMPLE}", {}, "line 1: .* OBJSENSE is obeyed"),
        (
            edited("    f  ", " m 'MARKER' 'INTORG'\n f").replace(" PL bnd       f\n", ""),
            {"integer": [5], "ub": [4, INF, INF, 0.5, 7, 1]},
            "line 19: the integer 'f' has no bounds, so it is taken as binary",
        ),
    ],
    ids=["second bound", "qsection", "pulp", "pulp overruled", "integer without bounds"],
)
def test_where_programs_disagree_there_is_a_warning(read, text, changes, warning):
    with pytest.warns(UserWarning, match=warning):
        assert_same(read(text), sample(**changes))


@pytest.mark.filterwarnings("error")
def test_integers(read):
    text = edited("    b  ", " m 'MARKER' 'INTORG'\n b")
    text = text.replace("    d         cap", " m 'MARKER' 'INTEND'\n d cap")
    assert_same(read(text), sample(integer=[1, 2]))
    text = edited("UP bnd", "UI bnd").replace("LO bnd", "LI bnd").replace("PL bnd", "BV bnd")
    assert_same(read(text), sample(integer=[0, 1, 5], ub=[4, INF, INF, 0.5, 7, 1]))


def test_column_that_is_only_in_the_hessian(read):
    text = edited("QUADOBJ\n", " LO bnd g -3\nQUADOBJ\n a g 1\n")
    with pytest.warns(UserWarning, match="line 34: column 'g' is not declared.*new variable"):
        problem = read(text)
    assert (problem.variable_names[6], problem.lb[6], problem.P[0, 6]) == ("g", -3, 1)
    with warnings.catch_warnings(action="error"):
        assert read(text.replace("ENDATA", " g g 5\nENDATA")).P[6, 6] == 5


def test_no_objective_and_no_variables(read):
    assert read("ROWS\n E r\nCOLUMNS\n x r 1\nRHS\n s r 2\nENDATA").l.tolist() == [2]
    assert read("NAME\nENDATA").n == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NAME ", "TITLE ", "line 1: expected a section of an MPS file"),
        (" L  cap", " X  cap", "line 4: a row's type is N, E, L or G, not 'X'"),
        (" E  same", " E  up", "line 10: row 'up' is declared twice"),
        (" L  cap", " L", "line 4: a line of ROWS holds a type and a name"),
        ("1.5", "1,5", "line 12: '1,5' is not a number: write a decimal point"),
        ("1.5", "nan", "line 12: 'nan' is not a number"),
        ("1.5", "1-5", "line 12: '1-5' is not a number"),
        ("1.5", "1e999", "line 12: the coefficient '1e999' is not finite"),
        ("d         cap", "d         cup", "line 16: row 'cup' is not declared in ROWS"),
        ("d         cap", "d         CAP", "line 16: .*'cap' is, but case matters"),
        ("    d  ", " a cap 3\n d", "line 16: column 'a' has a second value in row 'cap'"),
        ("cap                3.0", "cap", "line 16: a line of COLUMNS holds"),
        ("COLUMNS\n", "COLUMNS\n M 'MARKER' 'SOSORG'\n", "line 12: .*INTEND, not 'SOSORG'"),
        ("down               3.0", "up 3", "line 22: row 'up' has a second right-hand side"),
        ("down               3.0", "same 1e30", "line 22: row 'same' cannot reach 1e\\+30"),
        ("-10.0", "inf", "line 20: the objective constant is not finite"),
        ("RANGES", "RANGE", "line 23: unknown section 'RANGE'"),
        ("RANGES", "SOS", "line 23: SOS holds special ordered sets"),
        ("FR bnd", "SC bnd", "line 29: the bound SC makes 'c' semicontinuous"),
        ("c         a  ", "c         A  ", "line 36: column 'A' is not declared.*case matters"),
        ("UP bnd", "XX bnd", "line 27: a bound's type is"),
        ("a                  4.0", "a", "line 27: a line of BOUNDS holds"),
        ("FR bnd       c", "FR bnd       z", "line 29: column 'z' is not declared"),
        ("b                 -1.0", "b inf", "line 28: column 'b' cannot reach inf"),
        ("QUADOBJ", "QMATRIX", "line 36: 'c' and 'a' lack the same value in the other order"),
        ("QUADOBJ", "QSECTION cap", "line 34: QSECTION makes row 'cap' a quadratic constraint"),
        ("QUADOBJ", "QCMATRIX cap", "line 34: QCMATRIX holds quadratic constraints"),
        ("ENDATA", " a c -1\nENDATA", "line 39: 'c' and 'a' appear in both orders"),
        ("ENDATA", " c a -1\nENDATA", "line 39: 'c' and 'a' have a second value"),
        ("ENDATA", "QMATRIX\nENDATA", "line 39: QUADOBJ has given the quadratic part already"),
        ("ENDATA\n", "", "line 38: the file ends without ENDATA"),
        ("ENDATA\n", "ENDATA\nNAME two\nROWS\n", "line 41: ROWS follows ENDATA"),
        ("ROWS", "OBJSENSE UP\nROWS", "line 3: OBJSENSE must be MIN or MAX"),
        ("ROWS", "OBJNAME cap\nROWS", "OBJNAME is 'cap', but no N row is"),
        pytest.param("cap", "c" * 70000, "line 4: the line is longer than", id="long line"),
    ],
)
def test_fault_is_named_with_its_line(read, old, new, message):
    with pytest.raises(ValueError, match=f"model.qps.*{message}"):
        read(edited(old, new))


def test_fault_in_a_fixed_file_is_not_blamed_on_its_spaces(read):
    with pytest.raises(ValueError, match=r"line 30: 'O\.5' is not a number"):
        read(SPACED.replace("d                  0.5", "d                  O.5"))


def test_code_page_must_be_given(read):
    contents = SAMPLE.replace("need", "néed").encode("cp1252")
    with pytest.raises(ValueError, match=r"line 6: .* is not UTF-8: give the file's encoding"):
        read(contents)
    assert read(contents, encoding="cp1252").row_names[1] == "néed"
    with pytest.raises(ValueError, match="unknown encoding 'klingon'"):
        read(contents, encoding="klingon")


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (b"", "the file is empty"),
        (gzip.compress(SAMPLE.encode())[:-20], "damaged or cut short"),
        (b"PK\x03\x04", "compressed with zip"),
        (SAMPLE.encode("utf-16")[:-1], "line 39: the text is not valid utf-16"),
    ],
    ids=["empty", "cut gzip", "zip", "cut utf-16"],
)
def test_unreadable_file(read, contents, message):
    with pytest.raises(ValueError, match=message):
        read(contents)


def test_size_limits(read):
    padding = gzip.compress(b"*" * (2**22 - 1) + b"\n")
    with pytest.raises(ValueError, match="gzip bomb"):
        read(padding * 2000)
    padded = padding * 5 + gzip.compress(SAMPLE.encode())
    assert_same(read(padded, max_bytes=2**25), sample())
    for contents in (padded, SAMPLE):
        with pytest.raises(ValueError, match="longer than 500 bytes"):
            read(contents, max_bytes=500)
