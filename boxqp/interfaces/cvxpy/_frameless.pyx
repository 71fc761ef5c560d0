# cython: binding=True
"""A wrapper that leaves no frame on the stack, which is why it is compiled.

CVXPY lays its warnings at the first frame outside its own package. Under a Python wrapper, every
solver's warnings would point at boxqp and not at the user's line.
"""


def frameless(prepare):
    """A function that enters the context that `prepare` returns, and makes the call it yields.

    The context may give that call an attribute `amended`, which is returned in its result's place.
    """

    def call(*args, **kwargs):
        with prepare(*args, **kwargs) as chosen:
            result = chosen()
        return getattr(chosen, "amended", result)

    return call
