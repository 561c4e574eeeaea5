"""What the trace costs a SELECT, off and on."""

import ast
import inspect
import io
import textwrap
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.frame import Figure, medians, ratio
from cos.engine import Engine
from vcard import Card
from vcard.trace import Tracer

SELECT_ROOT = bytes.fromhex("00A4040C")
NOISE = 1.03


def measure() -> Iterator[Figure]:
    system = Card.new("smcb").system
    untraced, traced, stripped = (Card(system).engine for _ in range(3))
    traced.observers.append(partial(Tracer(io.StringIO()).exchange, "smcb"))
    without_hook = _transmit_without_hook()
    off, on, baseline = medians(
        partial(Engine.transmit, untraced, SELECT_ROOT),
        partial(Engine.transmit, traced, SELECT_ROOT),
        partial(without_hook, stripped, SELECT_ROOT),
        rounds=300,
    )
    yield ratio("trace off / an engine compiled without its trace hook", off, baseline, at_most=NOISE)
    yield ratio("trace on / trace off", on, off)


def _transmit_without_hook() -> Callable[[Engine, bytes], bytes]:
    """Compile `Engine.transmit` anew, less the one statement that serves observers."""
    module = ast.parse(textwrap.dedent(inspect.getsource(Engine.transmit)))
    (function,) = (node for node in module.body if isinstance(node, ast.FunctionDef))
    (hook,) = (statement for statement in function.body if "observers" in ast.unparse(statement))
    function.body.remove(hook)
    compiled: dict[str, Callable[[Engine, bytes], bytes]] = {}
    exec(compile(module, "<no hook>", "exec"), Engine.transmit.__globals__, compiled)
    return compiled["transmit"]
