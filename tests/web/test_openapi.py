"""The OpenAPI document, judged by outside tools."""

import sys
import threading

from openapi_spec_validator import validate

from tests.support.api import served
from tests.support.cards import fresh
from tests.support.pcsc import run
from vcard.events import FaultStruck


def test_the_document_is_valid(api):
    document = api("GET", "/openapi.json")
    validate(document)
    assert {"put", "get", "delete"} == document["paths"]["/api/slots/{slot}/card"].keys()


def test_schemathesis_finds_nothing(tmp_path):
    """Left out are the two routes that wait, and the check that whatever fits a schema is taken."""
    with served(fresh("smcb"), fresh("gsmckt"), slots=3, card_folder=tmp_path, terminal=True, trust=True) as api:

        def end_waiting(event):
            """It stages silences and delays too, which would outlast its timeout."""
            if isinstance(event, FaultStruck):
                threading.Timer(0.01, api.instance.rig.slots[event.slot].clear_faults).start()

        api.instance.events.subscribe(end_waiting)
        run(
            *(sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()", "run"),
            *(f"{api.url}/openapi.json", "--header", f"Authorization: Bearer {api.token}"),
            *("--exclude-operation-id", "events", "--exclude-operation-id", "prompt"),
            *("--exclude-checks", "positive_data_acceptance", "--phases", "examples,coverage,fuzzing"),
            *("--request-timeout", 120, "--max-examples", 5, "--generation-deterministic", "--no-color"),
            cwd=tmp_path,
            env={"NO_PROXY": "127.0.0.1"},
        )
