"""The table, and how a function gets into it."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from vcard.slots.steering.action import Action, Help, Route

F = TypeVar("F", bound=Callable[..., Any])

ACTIONS: dict[str, Action] = {}

SlotKey = Annotated[int | str | None, Help("A slot's number, its reader's name or its card's profile.", "SLOT", 0)]


def action(*routes: str, command: str | None = None, concurrent: bool = False) -> Callable[[F], F]:
    """Enter a function in the table, under its name with dashes. See `Action` for the arguments."""

    def enter(run: F) -> F:
        name = run.__name__.replace("_", "-")
        ACTIONS[name] = Action(name, run, tuple(Route(*route.split()) for route in routes), command, concurrent)
        return run

    return enter
