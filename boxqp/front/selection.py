"""Which methods to try on a problem, and in what order."""

from collections.abc import Callable, Iterator

from boxqp._qp import QP
from boxqp.methods.dense.method import DenseMethod
from boxqp.methods.interior.method import InteriorMethod
from boxqp.methods.protocol import Method
from boxqp.settings import Settings

METHODS: dict[str, Callable[[Settings], Method]] = {
    "dense": DenseMethod,
    "interior": InteriorMethod,
}


def choose_methods(qp: QP, settings: Settings) -> Iterator[str]:
    """The first method to run, then those that take over when the verifier refuses."""
    if settings.method != "auto":
        yield settings.method
    elif qp.m == 0 and "box" in METHODS:
        yield "box"
    else:
        yield "dense"


def check_applicable(qp: QP, settings: Settings) -> None:
    if settings.search != "local":
        raise NotImplementedError(f"search={settings.search!r} is not available in this version")
    if settings.method != "auto" and settings.method not in METHODS:
        raise NotImplementedError(
            f"method={settings.method!r} is not available in this version:"
            f" use 'auto' or one of {', '.join(map(repr, METHODS))}"
        )
    if settings.method == "box" and qp.m:
        raise ValueError(
            f"method='box' takes only bounds, but the problem has {qp.m} rows with more than one"
            " entry: use method='auto'"
        )
