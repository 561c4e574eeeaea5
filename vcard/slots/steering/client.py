"""Finds the running vcard, and sends a request to its steering socket."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vcard.errors import LimitError, VcardError
from vcard.slots.steering import SOCKET_NAME, SOCKET_VARIABLE
from vcard.system.platform import connect_at, is_served, own_folders

ANSWER_TIMEOUT = 120.0
_GLANCE_TIMEOUT = 2.0


class MissingActionError(VcardError):
    """The instance is of an earlier release, which lacks this action."""


def request(instance: str | None, action: str, **arguments: object) -> dict[str, Any]:
    """`instance` is a process id or a control socket. It may be left out while only one instance runs."""
    return _ask(_find(instance), {"action": action, **arguments}, ANSWER_TIMEOUT)


def slots_holding(profile: str) -> list[tuple[str, int]]:
    """The process id and the slot wherever a vcard of this user's has such a card. One that is slow counts as empty."""
    found = []
    own = os.environ.get(SOCKET_VARIABLE, "")
    for path in [Path(own)] if own and not own.isdigit() else running_instances().values():
        with contextlib.suppress(VcardError):
            status = _ask(path, {"action": "status"}, _GLANCE_TIMEOUT)
            slots = [each for each in status["slots"] if each["card"] and each["card"]["profile"] == profile]
            found += [(str(status["pid"]), each["slot"]) for each in slots]
    return found


def ask_all(action: str, **arguments: object) -> Iterator[dict[str, Any]]:
    """The answers of this user's vcards, less those that are slow or refuse."""
    for path in running_instances().values():
        with contextlib.suppress(VcardError):
            yield _ask(path, {"action": action, **arguments}, _GLANCE_TIMEOUT)


def _ask(path: Path, members: dict[str, object], timeout: float) -> dict[str, Any]:
    try:
        with connect_at(path, timeout) as server, server.makefile("rb") as stream:
            with contextlib.suppress(BrokenPipeError):  # It may have said why it hung up.
                server.sendall(json.dumps(members).encode() + b"\n")
            answer: dict[str, Any] = json.loads(stream.readline())
    except PermissionError:
        raise VcardError(f"{path} belongs to another user; steer as the user who started vcard") from None
    except BlockingIOError:
        raise LimitError(f"the vcard at {path} takes no more connections; it is stopped or flooded") from None
    except (TimeoutError, ValueError):
        raise VcardError(f"the vcard at {path} gave no answer; see what it has printed") from None
    except OSError:
        raise VcardError(f"no vcard answers at {path}; start `vcard run`, or check VCARD_CONTROL") from None
    if "error" in answer:
        raise (MissingActionError if "actions" in answer else VcardError)(answer["error"])
    return answer


def running_instances() -> dict[str, Path]:
    """This user's control sockets by process id."""
    instances = {}
    for folder in own_folders():
        with contextlib.suppress(OSError):
            if is_served(folder / SOCKET_NAME):
                instances[folder.name.split("-")[1]] = folder / SOCKET_NAME
    return instances


def _find(instance: str | None) -> Path:
    if instance and re.fullmatch(r"[^/\\]+:[0-9]+", instance) and not Path(instance).exists():
        raise VcardError(f"{instance} is no process and no socket; for the API, write http://{instance}")
    if instance and not instance.isdigit():
        return Path(instance)
    instances = running_instances()
    if not instances:
        raise VcardError("no `vcard run` or `vcard exec` of yours is running; start one first")
    if instance in instances:
        return instances[instance]
    if not instance and len(instances) == 1:
        return instances.popitem()[1]
    problem = f"process {instance} is no vcard of yours" if instance else "several instances are running"
    raise VcardError(f"{problem}; choose with --instance {' or '.join(instances)}")
