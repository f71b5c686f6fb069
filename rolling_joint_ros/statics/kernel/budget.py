"""What ends a solve early: its budget of work, Ctrl-C, or an exception in a user's function."""

from typing import Any

import cython

from .memory import Index

if cython.compiled:
    from cython.cimports.cpython.exc import PyErr_CheckSignals

# Spans to work through between two looks at Python: a few milliseconds.
SPANS_PER_LOOK = 20000


@cython.final
@cython.cclass
class Budget:
    iterations: Index  # so far
    most_iterations: Index
    spans: Index  # that one iteration works through
    unlooked: Index  # spans since the last look, in this solve or earlier ones
    while_busy: object  # is called at each look, unless it is None
    exception: object
    raised: cython.bint

    def __init__(self, spans: Index) -> None:
        self.spans, self.unlooked, self.raised = spans, 0, False
        self.while_busy, self.exception = None, None


@cython.cfunc
def keep_exception(budget: Budget, exception: Any) -> cython.void:
    budget.exception, budget.raised = exception, True


@cython.cfunc
@cython.nogil
def look_at_python(budget: Budget) -> cython.void:
    budget.unlooked = 0
    with cython.gil:
        try:
            if cython.compiled:
                PyErr_CheckSignals()
            if budget.while_busy is not None:
                budget.while_busy()  # type: ignore[operator]
        except BaseException as exception:
            keep_exception(budget, exception)


@cython.cfunc
@cython.inline
@cython.nogil
def spend_iteration(budget: Budget) -> cython.void:
    budget.iterations += 1
    budget.unlooked += budget.spans
    if budget.unlooked > SPANS_PER_LOOK and not budget.raised:
        look_at_python(budget)


@cython.cfunc
@cython.inline
@cython.nogil
def allow_only(budget: Budget, iterations: Index) -> Index:
    """Allow no more than this many from now on. Return `most_iterations`, to be put back."""
    most = budget.most_iterations
    budget.most_iterations = min(most, budget.iterations + iterations)
    return most


@cython.cfunc
@cython.inline
@cython.nogil
def is_spent(budget: Budget) -> cython.bint:
    return budget.iterations > budget.most_iterations or budget.raised
