"""Keeping NumPy's products of matrices the same on any number of cores."""

from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


def one_blas_thread() -> AbstractContextManager[object]:
    """Multiply matrices on one thread.

    The last digits of a product depend on the threads, and one changed match changes the rest of a day.
    Our small networks gain nothing from more threads, and on a busy machine they lose much.
    """
    limit: AbstractContextManager[object] = _libraries().limit(limits=1)
    return limit


@cache
def _libraries() -> ThreadpoolController:
    """Finding them takes milliseconds, so it is done once."""
    return ThreadpoolController().select(user_api="blas")
