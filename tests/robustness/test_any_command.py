"""Whatever is sent, in whatever state: the invariants of `harness/watch.py` hold, and the card can be reopened."""

from functools import cache, partial

import pytest
from hypothesis import seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from cos.dialects import dialect
from cos.wire.apdu import Command
from profiles import catalog
from tests.robustness.harness.scripts import scripts
from tests.robustness.harness.states import STATES
from tests.robustness.harness.walk import Walk
from tests.robustness.harness.watch import require_equal
from tests.support.cards import fresh
from vcard import Card


def splice(position, removed, inserted, data):
    position %= len(data) + 1
    return data[:position] + inserted + data[position + removed :]


def overwrite(position, new, data):
    return splice(position, len(new), new, data)


POSITIONS = st.integers(0, 400)
EDITS = st.builds(partial, st.just(overwrite), POSITIONS, st.binary(min_size=1, max_size=2)) | st.builds(
    partial, st.just(splice), POSITIONS, st.integers(0, 300), st.binary(max_size=20)
)
FIELDS = st.fixed_dictionaries(
    {},
    optional={
        "ins": st.sampled_from([0x20, 0x22, 0x2A, 0x82, 0x86, 0x88, 0xB0, 0xB2, 0xD6, 0xE2]),
        "p1": st.integers(0, 255),
        "p2": st.integers(0, 255),
        "le": st.binary(max_size=2),
        "chained": st.booleans(),
    },
)


@cache
def scripts_of(state):
    return scripts(state.card().system)


def machine(state, path):
    """The card starts in `state`, and may go through any other of its profile."""
    others = st.sampled_from([each for each in STATES if each.profile == state.profile])
    any_script = st.sampled_from(range(len(scripts_of(state)))).map(lambda number: scripts_of(state)[number])

    @seed(str(state))
    class Machine(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            path.write_bytes(state.card_file())
            self.walk = Walk(Card.open(path, contactless=state.contactless))
            self.walk.enter(state)

        @rule(chosen=st.lists(any_script, min_size=1, max_size=4), with_pins=st.booleans())
        def valid_commands(self, chosen, with_pins):
            for script in chosen:
                self.walk.run(script, with_pins=with_pins)

        @rule(script=any_script, edit=EDITS)
        def changed_data(self, script, edit):
            last = self.lead_up(script)
            self.walk.send(last._replace(data=edit(last.data)))

        @rule(script=any_script, fields=FIELDS, encrypt=st.booleans())
        def changed_header(self, script, fields, encrypt):
            self.walk.send(self.lead_up(script)._replace(**fields), encrypt=encrypt)

        @rule(script=any_script)
        def on_a_second_channel(self, script):
            self.walk.send(Command(0x00, 0x70, 0x00, 0x00, le=b"\x01"))
            for command in script.commands(with_pins=False):
                self.walk.send(command._replace(channel=1))

        @rule(script=any_script, edit=EDITS, ending=st.sampled_from(["spoil", "noise", "reset"]), data=st.binary())
        def break_off_and_return(self, script, edit, ending, data):
            last = self.lead_up(script)
            if ending == "spoil":
                self.walk.send(last, spoil=edit)
            elif ending == "noise":
                self.walk.watched.transmit(data)
            else:
                self.walk.watched.reset()
            self.walk.run(script, with_pins=False)
            self.walk.try_to_enter(state)

        @rule(other=others, step=st.none() | st.integers(1, 20), edit=EDITS)
        def another_protocol(self, other, step, edit):
            self.walk.try_to_enter(other, step, edit)

        def lead_up(self, script):
            *earlier, last = script.commands(with_pins=True)
            for command in earlier:
                self.walk.send(command)
            return last

        def teardown(self):
            self.walk.card.close()
            with Card.open(path) as reopened:
                require_equal(self.walk.card.system, reopened.system)

    return Machine


@pytest.mark.parametrize("state", STATES, ids=str)
def test_any_sequence(state, tmp_path):
    limits = settings(max_examples=4, stateful_step_count=20)
    run_state_machine_as_test(machine(state, tmp_path / "card"), settings=limits)


def sweep(state):
    """Run each script on its own from `state`, and return the names of the commands that were carried out."""
    walk = Walk(state.card())
    walk.enter(state)
    walk.run_each(scripts_of(state))
    return walk.watched.succeeded.keys()


# No rule or key of these profiles allows the commands. The fuzzer's card files reach them.
NEVER_ALLOWED = {
    "health": {"TERMINATE", "TERMINATE DF", "TERMINATE CARD USAGE", "PSO COMPUTE DIGITAL SIGNATURE WITH RECOVERY"},
    "health-g1": {"GENERATE ASYMMETRIC KEY PAIR", "PSO TRANSCIPHER"},
    "gateway": set(),
    "memory": set(),
}


@pytest.mark.parametrize("name", NEVER_ALLOWED)
def test_every_command_is_reached_on_every_object(name):
    reached = set().union(*(sweep(state) for state in STATES if state.card().system.dialect == name))
    assert {handler.name for handler in dialect(name).handlers} - reached - NEVER_ALLOWED[name] == set()


def test_every_profile_and_interface_has_states():
    expected = {(name, False) for name in catalog.names()}
    expected |= {(name, True) for name in catalog.names() if fresh(name).system.contactless_atr}
    assert {(state.profile, state.contactless) for state in STATES} == expected
