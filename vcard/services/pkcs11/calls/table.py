"""The table of calls, which the modules beside this one fill."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from vcard.services.pkcs11.constants import Function

Run = Callable[..., tuple[Any, ...] | None]
R = TypeVar("R", bound=Run)


class Call(NamedTuple):
    """One function of PKCS#11, with the signatures of its request and its response.

    `run` takes the application and the request's values, and returns the response's values, if there are any.
    """

    request: str
    response: str
    run: Run
    continues: Function | None  # The kind of operation that ends if the call fails.


CALLS: dict[int, Call] = {}


def call(number: int, request: str, response: str = "", *, continues: Function | None = None) -> Callable[[R], R]:
    """Register the decorated function as the call of this number, with these signatures (see `wire`)."""

    def enter(run: R) -> R:
        CALLS[number] = Call(request, response, run, continues)
        return run

    return enter
