import gzip
import re

import pytest

from tests.support.models import INF, SAMPLE_LP, assert_same, sample

GUROBI = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"


def edited(old, new):
    assert old in SAMPLE_LP
    return SAMPLE_LP.replace(old, new, 1)


TITLE, BODY = SAMPLE_LP.split("\n", 1)
SPELLINGS = {
    "plain": SAMPLE_LP,
    "no blanks": f"{TITLE}\n" + re.sub(r"(?<!ct) (?!free|e \+)", "", BODY),
    "a word on each line": f"{TITLE}\n" + re.sub(r"(?<!ct) ", "\n", BODY),
    "short headings": edited("Minimize", "MIN").replace("Subject To", "s.t.").replace("End", "end"),
    "long headings": edited("Minimize", "minimise").replace("Subject To", "such  that"),
    "headings inside lines": edited("Minimize\n", "Minimize").replace("To\n", "To"),
    "comments": f"{TITLE}\n" + BODY.replace("\n", " \\ x + [ End\n"),
    "other comparisons": SAMPLE_LP.replace("<=", "=<").replace(">=", ">"),
    "range downwards": edited("2 <= a + 3 d <= 8", "8 >= a + 3 d >= 2"),
    "bound on the left": edited("b >= -1", "-1 <= b").replace("a <= 4", "4 >= a"),
    "infinities": edited("c free", "-Infinity <= c <= +1e30\n f <= INF"),
    "repeated terms": edited("3 d", "d + 2 d").replace("- 2 a * c", "- a * c - c * a"),
    "square as a product": edited("4 b ^2", "4 b * b"),
    "negated brackets": edited("+ 6 c ^2 ] / 2", "] / 2 - [ - 6 c ^ 2 ]/2"),
    "stars and signs": edited("1.5 a - 2 b", "+ 15e-1 * a + - 2. b"),
    "empty sections": edited("End", "bin\ngen\nsemi\nSOS\nEnd"),
    "typography": SAMPLE_LP.replace("<=", "≤").replace("-", "\N{MINUS SIGN}"),
    "windows": SAMPLE_LP.replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(SAMPLE_LP.encode()),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling_changes_nothing(read, spelling):
    assert_same(read(SPELLINGS[spelling]), sample())


@pytest.mark.filterwarnings("error")
def test_sense_and_integers(read):
    text = edited("End", "Generals\n b\n e\nBinaries f\nEnd").replace("Minimize", "Maximize")
    expected = sample(maximize=True, integer=[1, 4, 5], ub=[4, INF, INF, 0.5, 7, 1])
    assert_same(read(text), expected)


def test_names_that_the_format_forbids(read):
    problem = read("min\n obj: +2 57 +1 3z -1 x[-1] +3 end\nst\n 1: +1 57 +4 3z >= 1\nend")
    assert problem.variable_names == ("57", "3z", "x[-1]", "end")
    assert (problem.q.tolist(), problem.A.toarray().tolist()) == ([2, 1, -1, 3], [[1, 4, 0, 0]])
    problem = read(f"{GUROBI}Minimize\n 57 + 2 a-b\nSubject To\n r: 57 + 3z >= 1\nEnd")
    assert dict(zip(problem.variable_names, problem.q, strict=True)) == {"a-b": 2, "57": 1, "3z": 0}


@pytest.mark.parametrize(
    ("old", "new", "changes", "warning"),
    [
        (" b >=", " a <= 9\n b >=", {"ub": [9, INF, INF, 0.5, 7, INF]}, "13: 'a' has a second"),
        ("c - e = 0", "c - e + 2 = 2", {}, "10: a constant on a row's left"),
        ("+ 6 c ^2 ] / 2", "] / 2 + [ 3 c ^2 ]", {}, "4: the brackets lack their / 2"),
        ("down:", "up:", {"row_names": ["cap", "need", "up", "up_3", "same"]}, "9: an earlier"),
        ("End", "bin\n a\nEnd", {"integer": [0], "ub": [1, INF, INF, 0.5, 7, INF]}, "18: the bin"),
    ],
)
def test_where_programs_disagree_there_is_a_warning(read, old, new, changes, warning):
    with pytest.warns(UserWarning, match=f"line {warning}"):
        assert_same(read(edited(old, new)), sample(**changes))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Minimize", "Minimal", "line 2: expected Minimize or Maximize, not 'Minimal'"),
        ("1.5 a", "1,5 a", "line 3: '1,5' is not a number: write a decimal point"),
        ("1.5 a", "1e999 a", "line 3: the coefficient '1e999' is not a finite number"),
        ("- 2 b", "2 b", r"line 3: expected \+, - or a heading, not '2 b"),
        ("- 2 b", "- 2 b ^2", "line 3: quadratic terms go in brackets"),
        ("- 2 b", "- 2 (b + a)", "line 3: .* multiply parentheses out"),
        ("b ^2", "b ^3", "line 4: expected the power 2"),
        ("b ^2", "b", r"line 4: expected \^2 or \*"),
        ("/ 2", "/ 4", "line 4: expected 2 after the brackets"),
        ("c - e", "c + [ e ^2 ]", "line 10: row 'same' is a quadratic constraint"),
        ("c - e = 0", "f = 1 -> c - e = 0", "line 10: row 'same' is an indicator constraint"),
        ("c - e = 0", "c = e", "line 10: expected a number on the right"),
        ("c - e = 0", "c = 1 + e", "line 10: expected the row to end"),
        ("c - e = 0", "c - e = 1e30", "line 10: row 'same' cannot reach 1e"),
        ("d <= 8", "d >= 8", "line 6: the two comparisons of a range"),
        ("a <= 4", "a <= b", "line 12: expected a bound"),
        ("a <= 4", "a >= inf", "line 12: column 'a' cannot reach inf"),
        ("End", "Semi-Continuous\n a\nEnd", "line 18: the file has semicontinuous variables"),
        ("End", "SOS\n s1: S1:: a:1 b:2\nEnd", "line 18: the file has special ordered sets"),
        ("Bounds", "Lazy Constraints\n a <= 1\nBounds", "line 12: the file has lazy constraints"),
        ("Bounds", "Maximize", "line 11: a file has one objective"),
        ("End", "End\nMinimize", "line 18: a section follows End"),
        ("End", "", "line 16: the file ends without End"),
        (f"{TITLE}\nMinimize", "max:", "line 1: this looks like lp_solve's own LP format"),
        pytest.param("3 d", "d" * 70000, "line 6: a name is longer than", id="long name"),
    ],
)
def test_fault_is_named_with_its_line(read, old, new, message):
    with pytest.raises(ValueError, match=f"model.qps, {message}"):
        read(edited(old, new))


def test_size_limit(read):
    with pytest.raises(ValueError, match="longer than 100 bytes"):
        read(SAMPLE_LP, max_bytes=100)
