"""Each relaxation alone against enumeration, and the bounds under multipliers that are nonsense.

The searches here get an incumbent that takes no point, and whose cutoff lies just above the true
minimum. A relaxation that cuts the minimum off then shows it, however good the heuristics are.
"""

from itertools import product

import numpy as np
import pytest

import boxqp
from boxqp.core.monitor import Monitor
from boxqp.linalg._deadline import Deadline
from boxqp.search.tree.faces import FaceExplorer
from boxqp.search.tree.frontier import Frontier
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.lifted.explorer import LiftedExplorer
from boxqp.search.tree.nodes import Budget
from boxqp.search.tree.secant.explorer import SecantExplorer
from boxqp.search.tree.supports import SupportExplorer
from boxqp.search.tree.tree import Tree
from boxqp.search.tree.vertices import EliminationExplorer, EnumerationExplorer
from boxqp.verify.bounds import AllowedGap
from boxqp.verify.nodes._tightening import Tightener
from boxqp.verify.nodes.coordinates import Centred, Slacks
from boxqp.verify.nodes.difference import as_difference
from boxqp.verify.nodes.elimination import plan_elimination
from boxqp.verify.nodes.lifting import DenseProblem
from boxqp.verify.nodes.simplex import as_simplex
from boxqp.verify.nodes.totals import Totals
from boxqp.verify.nodes.vertices import as_vertices
from tests.search.problems import box, polytope, simplex, transport
from tests.support.enumeration import lowest_stationary_value

SETTINGS = boxqp.Settings()


def lowest_vertex(P, q, A, l, u, **_):
    x = np.array(list(product([0.0, 1.0], repeat=len(q))))
    x = x[((x @ A.T >= l) & (x @ A.T <= u)).all(axis=1)]
    return ((x @ P / 2 + q) * x).sum(axis=1).min(initial=np.inf)


def continuous(make, *sizes):
    def case(rng):
        data = make(rng, *sizes)
        return boxqp.Problem(**data)._qp, lowest_stationary_value(**data)

    return case


def binary(rows):
    def case(rng):
        data = box(rng, 11, rng.choice([0.3, 1]))
        data |= rows(rng, data)
        return boxqp.Problem(**data, integer=np.ones(11, bool))._qp, lowest_vertex(**data)

    return case


def no_rows(rng, data):
    return {}


def cut(rng, data):
    return {"q": -data["P"].sum(axis=1) / 2}


def knapsack(rng, data):
    A = rng.integers(1, 20, (1, 11)).astype(float)
    gains = {"P": -np.abs(data["P"]), "q": -np.abs(data["q"])} if rng.random() < 0.6 else {}
    return dict(A=A, l=[-np.inf], u=A.sum(axis=1) // 3, **gains)


def short_rows(rng, data):
    A = np.zeros((7, 11))
    for row in A:
        count = rng.integers(2, 5)
        row[rng.choice(11, count, replace=False)] = rng.choice([-1, 1, 2], count)
    value = A @ rng.integers(0, 2, 11)
    return dict(A=A, l=value - rng.choice([0, 1, 1, np.inf], 7), u=value + rng.choice([0, 0, 1], 7))


def lifted(qp):
    return LiftedExplorer(qp, 0, 0.0)


def secant(qp):
    return SecantExplorer(qp, 0.0)


def elimination(qp):
    return EliminationExplorer(as_vertices(qp), plan_elimination(as_vertices(qp), Deadline()))


PAIRS = {
    "lifted box": (lifted, continuous(box, 6)),
    "lifted polytope": (lifted, continuous(polytope, 5, 3)),
    "lifted simplex": (lifted, continuous(simplex, 5)),
    "lifted binary": (lifted, binary(no_rows)),
    "lifted cut": (lifted, binary(cut)),
    "lifted knapsack": (lifted, binary(knapsack)),
    "lifted short rows": (lifted, binary(short_rows)),
    "secant box": (secant, continuous(box, 5)),
    "secant polytope": (secant, continuous(polytope, 5, 3)),
    "faces": (lambda qp: FaceExplorer(qp, SETTINGS), continuous(polytope, 4, 2)),
    "supports": (lambda qp: SupportExplorer(as_simplex(qp)), continuous(simplex, 6)),
    "enumeration": (lambda qp: EnumerationExplorer(as_vertices(qp), 0.0), binary(no_rows)),
    "elimination": (elimination, binary(no_rows)),
}


class Blind(Incumbent):
    def __init__(self, qp, cutoff):
        super().__init__(qp, 1e-8, AllowedGap(qp, 0, 0), lambda x, deadline: None)
        self.cutoff, self.objective = cutoff, cutoff + 1e-3

    def offer(self, x):
        return False


@pytest.mark.parametrize("pair", PAIRS)
def test_a_relaxation_proves_the_minimum_and_never_passes_it(pair):
    explorer_of, case = PAIRS[pair]
    for seed in range(8):
        qp, lowest = case(np.random.default_rng(seed))
        below, above = Blind(qp, lowest - 0.01), Blind(qp, lowest + 0.01)
        tree = Tree([explorer_of(qp)], below, Monitor(qp, SETTINGS))
        assert tree.run(nodes=100_000) is None and tree.bound >= below.cutoff
        explorer = explorer_of(qp)
        frontier = Frontier(explorer, explorer.root(above, Deadline()))
        for _ in range(200 if explorer_of is not lifted else 6):
            frontier.advance(above, Budget(3, 1.0, Deadline()))  # each resumes what the last left
        assert frontier.bound <= lowest + 1e-9 * (1 + abs(lowest))


@pytest.mark.parametrize("centred", [True, False])
def test_any_multipliers_give_a_lifted_bound(centred):
    rng = np.random.default_rng(0)
    for _ in range(60):
        qp, lowest = continuous(polytope, 4, 2)(rng)
        problem, lb, ub = DenseProblem(qp), qp.lb, qp.ub
        lifting = Centred(problem, lb, ub, lb) if centred else Slacks(problem, lb, ub)
        cliques = np.zeros((3 * centred, 7), np.int32)
        for clique in cliques:
            clique[:3] = rng.choice([-1, 1], 3) * (1 + rng.choice(5, 3, replace=False))
        size, scale = len(lifting.cost), 10.0 ** rng.integers(-2, 3)
        products = scale * rng.normal(size=size if centred else (size, size))
        multipliers = scale * rng.normal(size=len(lifting.write(cliques)[3]))
        assert -np.inf < lifting.bound(products, cliques, multipliers) <= lowest
        assert lifting.bound(products * np.nan, cliques, multipliers) == -np.inf


def test_any_prices_bound_the_totals():
    rng = np.random.default_rng(0)
    data = transport(rng, 4, 5)
    qp, answer = boxqp.Problem(**data)._qp, boxqp.solve_qp(**data, search="global")
    difference = as_difference(qp, Deadline())
    totals, ranges = Totals(difference), (qp.lb[difference.places], qp.ub[difference.places])
    assert totals.kept.sum() == 4
    bounds = [
        totals.price(answer.y + spread * rng.normal(size=qp.m), *ranges).bound
        for spread in np.repeat([0.1, 1, 100], 50)
    ]
    assert 0.8 * answer.objective < max(bounds) <= answer.objective


def test_tightening_keeps_the_minimum():
    narrowed = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        data = polytope(rng, 4, seed % 3)
        data["q"] *= 4
        tightener, lb, ub = (
            Tightener(boxqp.Problem(**data)._qp),
            data["lb"].copy(),
            data["ub"].copy(),
        )
        assert tightener.tighten(lb, ub)
        lowest = lowest_stationary_value(**data)
        assert lowest_stationary_value(**dict(data, lb=lb, ub=ub)) == pytest.approx(lowest)
        assert tightener.bound(lb, ub) <= lowest + 1e-9
        narrowed += (ub - lb < 2).any()
    assert narrowed > 40
