"""The table of calls, which the modules beside this one fill."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

Run = Callable[..., tuple[Any, ...] | None]
R = TypeVar("R", bound=Run)


class Call(NamedTuple):
    """`run` takes the application and the request's values, and returns the response's, if it has any."""

    request: str
    response: str
    run: Run


CALLS: dict[int, Call] = {}


def call(number: int, request: str, response: str = "") -> Callable[[R], R]:
    def enter(run: R) -> R:
        CALLS[number] = Call(request, response, run)
        return run

    return enter
