"""Whatever fails, a flow of the terminal library gives the right result or raises one of vcard's errors."""

import pytest

from tests.support.cards import fresh
from vcard import Rig, Slot, terminal
from vcard.sweep.planning import DEFAULT_FAULTS
from vcard.terminal import Connection, gateway, generation1

PIN = "123456"


def documents(egk):
    data = terminal.read_insured_data(egk)
    return data.personal, data.general, data.protected, data.update_open


def unlock_and_log(egk, smcb):
    terminal.unlock_egk(egk, smcb, PIN)
    found = documents(egk)
    terminal.write_log(egk, terminal.LogRecord(iccsn=terminal.read_iccsn(smcb), name="Praxis"))
    return found


def read_as_holder(egk):
    egk.verify_pin(0x02, PIN)
    return terminal.read_log(egk)


def update(egk):
    channel = terminal.open_admin_channel(egk, "VSD")
    terminal.update_insured_data(channel, city="Bonn")
    return terminal.read_insured_data(channel).find("Ort")


def block(egk, **how):
    terminal.block_hca(terminal.open_admin_channel(egk, "CMS", **how))
    return egk.link.card.system.find("DF.HCA", object).life_cycle


def second_channel(smcb):
    with smcb.open_channel() as other:
        return terminal.read_iccsn(other), len(other.get_challenge(16))


def remote_pin(smcb, gsmckt):
    channel = terminal.open_pin_channel(smcb, gsmckt)
    channel.verify_pin(0x01, PIN)
    return channel.pin_status(0x01)


def unlock_generation1(egk, smcb):
    generation1.unlock_egk(egk, smcb, PIN)
    egk.select(terminal.DF_HCA)
    egk.select_file(0xD003)  # EF.GVD
    return len(egk.read_file()) > 0


def gateway_signature(card):
    module = gateway.connect(card)
    module.pace(card.link.card.secrets()["PIN.GW"])
    return len(module.sign(gateway.references.WAN_TLS, bytes(32))), len(
        module.generate_key(gateway.references.EPH_1).curve.name
    )


FLOWS = {
    "read": (documents, "egk"),
    "unlock": (unlock_and_log, "egk", "smcb"),
    "holder": (read_as_holder, "egk"),
    "update": (update, "egk"),
    "block-elc": (lambda egk: block(egk, key="elc"), "egk"),
    "block-asynchronous": (lambda egk: block(egk, asynchronous=True), "egk"),
    "presence": (lambda egk: terminal.prove_presence(egk).kvnr, "egk"),
    "pace": (lambda egk: documents(terminal.pace(egk, "123123")), "egk"),
    "channel": (second_channel, "smcb"),
    "remote-pin": (remote_pin, "smcb", "gsmckt"),
    "generation1": (unlock_generation1, "egk-g1", "smcb-g1"),
    "generation1-admin": (lambda egk: documents(generation1.open_admin_channel(egk, "VSDD")), "egk-g1"),
    "gateway": (gateway_signature, "smgw"),
}


def swept(name, faults):
    flow, *profiles = FLOWS[name]
    rig = Rig([Slot(index, "in process") for index in range(len(profiles))])
    slots = [rig.insert(fresh(profile)) for profile in profiles]
    return rig.sweep(lambda: flow(*map(Connection, slots)), faults=faults)


@pytest.mark.parametrize("name", FLOWS)
def test_a_flow_has_no_finding(name):
    # The other faults raise below all flows alike, so two short ones stand for all.
    others = [*DEFAULT_FAULTS, "empty"] if name in ("read", "channel") else []
    sweep = swept(name, ["reset", "truncate", *others])
    assert sweep.counts["reported"] > 1
    assert not sweep.findings
