"""Keep long sums out of the Hessian.

The square of a sum of k terms multiplies out to k^2 entries. With a new free variable t and the
row a(x) - t = 0 it takes k + 2. That turns a box problem into a general one, so it is done only
where it saves a great deal.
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
