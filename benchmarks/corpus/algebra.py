"""Converters of the scalar models that MINLPLib.jl and QPLIB publish for JuMP and GAMS.

The text is parsed, never run. In both, one equation defines the objective as `objvar`.
"""

import re
from collections import defaultdict
from dataclasses import astuple, dataclass
from math import inf

import numpy as np
import scipy.sparse as sp

from benchmarks.corpus.arrays import Arrays

Polynomial = dict[tuple[str, ...], float]  # from the names in a term to its coefficient
TOKEN = re.compile(r"[\d.]+(?:[eE][-+]?\d+)?|\w+(?:\[\d+\])?|\*\*|\S")
OBJECTIVE = ("objvar",)
RELATIONS = {"==": "=E=", "<=": "=L=", ">=": "=G="}


@dataclass
class Variable:
    lower: float = -inf
    upper: float = inf
    is_integer: bool = False

    def declare(self, kind: str) -> None:
        """As in GAMS, where these models come from, an integer starts at zero."""
        kind = kind.lower()[:3]
        self.is_integer |= kind in ("bin", "int")
        if kind in ("pos", "bin", "int") and self.lower == -inf:
            self.lower = 0.0
        self.upper = min(self.upper, {"bin": 1.0, "neg": 0.0}.get(kind, inf))


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = ["", *reversed(TOKEN.findall(text))]

    def whole(self) -> Polynomial:
        total = self._sum()
        self._expect("")
        return total

    def _expect(self, token: str) -> None:
        if (found := self._tokens.pop()) != token:
            raise ValueError(f"expected {token!r}, not {found!r}")

    def _sum(self) -> Polynomial:
        total: Polynomial = defaultdict(float, self._product())
        while self._tokens[-1] in ("+", "-"):
            for names, value in self._product().items():
                total[names] += value
        return total

    def _product(self) -> Polynomial:
        product = self._factor()
        while self._tokens[-1] == "*":
            self._tokens.pop()
            product = _times(product, self._factor())
        return product

    def _factor(self) -> Polynomial:
        token = self._tokens.pop()
        if token in ("+", "-"):
            return _times({(): float(f"{token}1")}, self._factor())
        if token == "sqr":
            self._expect("(")
        if token in ("(", "sqr"):
            base = self._sum()
            self._expect(")")
        elif re.match(r"[\w.]", token):
            base = {(token,): 1.0} if token[0].isalpha() else {(): float(token)}
        else:
            raise ValueError(f"expected a term, not {token!r}")
        if is_power := self._tokens[-1] in ("^", "**"):
            self._tokens.pop()
            self._expect("2")
        return _times(base, base) if is_power or token == "sqr" else base


def _times(first: Polynomial, second: Polynomial) -> Polynomial:
    product: Polynomial = defaultdict(float)
    for left, a in first.items():
        for right, b in second.items():
            product[left + right] += a * b
    return product


def jump(data: bytes) -> Arrays:
    text = data.decode()
    variables: dict[str, Variable] = {}
    indices = dict(re.findall(r"(\w+) = Any\[(.*?)\]", text))
    pattern = r"@variable\(m, *(?:(\S+) *<= *)?(\w+)\[(\w+)\] *(?:([<>])= *([^,)]+))?,? *(\w*)\)"
    for lower, name, index, side, limit, kind in re.findall(pattern, text):
        for k in re.findall(r"\d+", indices[index]):
            variable = variables[f"{name}[{k}]"] = Variable(float(lower or -inf))
            if side:
                setattr(variable, "upper" if side == "<" else "lower", float(limit))
            variable.declare(kind)
    for call, name, argument in re.findall(r"\bset_?(\w+)\((\w+\[\d+\])(?:, *:?(\S+))?\)", text):
        if call.endswith("bound"):
            setattr(variables[name], call[:5], float(argument))
        else:
            variables[name].declare(argument or call)
    rows = re.findall(r"@(?:NL)?constraint\(m, *\w+,(.*)(==|<=|>=)(.*)\)", text)
    equations = [(left, RELATIONS[relation], right) for left, relation, right in rows]
    return _arrays(variables, equations, bool(re.search(r"objective\(m, *Max", text)))


def gams(data: bytes) -> Arrays:
    text = re.sub(r"(?m)^[*$].*", "", data.decode())
    variables: dict[str, Variable] = defaultdict(Variable)
    for kind, names in re.findall(r"(?m)^(\w*) ?Variables\s([^;]*);", text):
        for name in re.findall(r"\w+", names):
            variables[name].declare(kind)
    for name, side, value in re.findall(r"(\w+)\.(lo|up|fx) *= *([^;]+);", text):
        for field in {"lo": ["lower"], "up": ["upper"], "fx": ["lower", "upper"]}[side]:
            setattr(variables[name], field, float(value))
    variables.pop(*OBJECTIVE)
    equations = re.findall(r"\w+\.\.([^;=]*)(=[ELG]=)([^;]*);", text)
    return _arrays(variables, equations, "maximizing" in text)


def _arrays(
    variables: dict[str, Variable], equations: list[tuple[str, str, str]], maximize: bool
) -> Arrays:
    column, n = {name: j for j, name in enumerate(variables)}, len(variables)
    P, q, r = np.zeros((n, n)), np.zeros(n), 0.0
    A, l, u = sp.lil_array((len(equations) - 1, n)), [], []
    for left, relation, right in equations:
        terms = _Parser(f"{left} - ({right})").whole()
        constant = terms.pop((), 0.0)
        if OBJECTIVE in terms:
            scale = (1 if maximize else -1) / terms.pop(OBJECTIVE)
            r = scale * constant
            for names, value in terms.items():
                (q if len(names) == 1 else P)[tuple(map(column.get, names))] += scale * value
            continue
        for (name,), value in terms.items():  # a product in a row is a ValueError
            A[len(l), column[name]] = value
        l.append(-inf if relation == "=L=" else -constant)
        u.append(inf if relation == "=G=" else -constant)
    lb, ub, integer = zip(*map(astuple, variables.values()), strict=True)
    return Arrays(P + P.T, q, A, l, u, lb, ub, r, integer)
