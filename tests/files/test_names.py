import pickle

import numpy as np
import pytest

import boxqp
from tests.support.models import assert_same, sample


def test_default_and_given_names():
    problem = boxqp.Problem(None, [1, 2], [[1, 1]])
    assert (problem.name, problem.variable_names, problem.row_names) == ("", ("x0", "x1"), ("c0",))
    names = boxqp.Problem(None, [1, 2], variable_names=np.array(["a", "b"])).variable_names
    assert repr(names) == "('a', 'b')"


@pytest.mark.parametrize(
    ("names", "error", "message"),
    [
        ("ab", TypeError, "must be a sequence of strings, not str"),
        ({"a", "b"}, TypeError, "must be a sequence of strings, not set"),
        (["a"], ValueError, "has 1 entries, but must have 2"),
        (["a", 2], TypeError, r"\[1\] must be a string"),
        (["a", ""], ValueError, r"\[1\] is empty"),
        (["a", "a"], ValueError, "repeats 'a'"),
    ],
)
def test_bad_names(names, error, message):
    with pytest.raises(error, match=f"variable_names ?{message}"):
        boxqp.Problem(None, [1, 2], variable_names=names)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_problem_pickles(protocol):
    copy = pickle.loads(pickle.dumps(sample(maximize=True), protocol))
    assert_same(copy, sample(maximize=True))
    assert not copy.lb.flags.writeable
