"""Keep long sums out of the Hessian.

The square of a sum of k terms multiplies out to k^2 entries. With a new free variable t and the
row a(x) - t = 0 it takes k + 2. That turns a box problem into a general one, so it is done only
where it saves a great deal, or where the model is least squares with bounds: that is recognized
in the lifted form, and solved more accurately than its Hessian allows.
"""

from boxqp.interfaces.pyomo.polynomials import Polynomial

_LONG = 40  # terms in a factor
_TOLERABLE_ENTRIES = 100_000
_LEAST_SAVING = 10  # entries of the Hessian for each entry of the new rows


def lift_long_factors(polynomial: Polynomial, n: int) -> tuple[Polynomial, list[Polynomial]]:
    """The polynomial in x and new variables numbered from n, and the rows that must be zero."""
    factors, entries = {}, 0
    for _, a, b in polynomial.products:
        if len(a.linear) >= _LONG and len(b.linear) >= _LONG:
            factors[id(a)], factors[id(b)] = a, b
            entries += len(a.linear) * len(b.linear)
    terms = [factor.linear for factor in factors.values()]
    entries = min(entries, len(set().union(*terms)) ** 2)
    if entries <= max(_TOLERABLE_ENTRIES, _LEAST_SAVING * sum(map(len, terms))):
        return polynomial, []
    return _lift(polynomial, factors, n)


def is_sum_of_squares(polynomial: Polynomial, sense: int) -> bool:
    """Whether `sense` times the polynomial is one, up to a constant."""
    if any(a is not b or sense * weight < 0 for weight, a, b in polynomial.products):
        return False
    if any(i != j or sense * weight < 0 for weight, i, j in polynomial.pairs):
        return False
    # A linear term only shifts the square of its own variable.
    squared = {i for weight, i, _ in polynomial.pairs if weight}
    squared.update(*(a.linear for w, a, _ in polynomial.products if w and len(a.linear) == 1))
    return all(j in squared for j, coefficient in polynomial.linear.items() if coefficient)


def lift_squares(polynomial: Polynomial, n: int) -> tuple[Polynomial, list[Polynomial]]:
    """As `lift_long_factors`, for every square of more than one term."""
    factors = {id(a): a for weight, a, _ in polynomial.products if weight and len(a.linear) > 1}
    return _lift(polynomial, factors, n)


def _lift(
    polynomial: Polynomial, factors: dict[int, Polynomial], n: int
) -> tuple[Polynomial, list[Polynomial]]:
    stand_ins, rows = {}, []
    for number, (key, factor) in enumerate(factors.items(), start=n):
        stand_ins[key], row = Polynomial(), Polynomial()
        stand_ins[key].linear[number] = 1.0
        row.constant, row.linear = factor.constant, factor.linear | {number: -1.0}
        rows.append(row)
    lifted = Polynomial()
    lifted.add(1.0, polynomial)
    lifted.products = [
        (weight, stand_ins.get(id(a), a), stand_ins.get(id(b), b))
        for weight, a, b in polynomial.products
    ]
    return lifted, rows
