"""One command under way: all that its handler may see and do."""

from collections.abc import Callable

from cos.crypto.session import Session
from cos.engine.access import Evaluation
from cos.engine.cautions import Caution, cos_caution, g2_caution
from cos.engine.channel import Channel, Grant, KeySelection, SessionContext, Slot
from cos.engine.explanation import shortfall
from cos.engine.memory import StoreError
from cos.engine.policies import Variant
from cos.engine.slips.search import Finding
from cos.engine.state import CardState
from cos.model.access.conditions import ALWAYS, NEVER, SM_MAC, SM_RSP_ENC, Condition, SmMac
from cos.model.access.rules import Rules
from cos.model.keys import PublicKey
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject, Folder
from cos.model.system import ObjectSystem
from cos.wire.apdu import Command
from cos.wire.secure import response_capacity
from cos.wire.status import SW, Refusal

PIN_SWITCHED_OFF = cos_caution("pin-switched-off", "N075.900", "verify the PIN: no real card lets it be disabled")
KEY_DELETED = g2_caution("mse-before-delete", "N037.850", "send MSE SET again once a deleted key is back")


class Context:
    """A handler changes persistent state through `write` only. A Refusal undoes what was not committed."""

    # Set by the engine before the handler runs.
    command: Command
    channel: Channel
    handler: Variant
    protection: SessionContext | None = None  # the secure messaging that the command came under
    protected_size = 0  # the longest protected response that the buffer and the outer Le allow
    counter = 0  # the send sequence counter that the command came under
    command_encrypted = False
    chain: object = None  # what the chain's previous command left in `next_chain`

    # Set by the handler.
    target: CardObject | None = None
    next_chain: object = None
    next_session: SessionContext | None = None  # starts once the response is out [N031.920]
    keeps_protection = False  # the response is protected even though the command ends the session
    response_encrypted = False
    protection_needed = False  # a rule was met through secure messaging
    status: int = SW.OK
    reason: str | None = None
    examine: Callable[[], Finding] | None = None  # explains a wrong MAC or token; it is called only for observers
    cautions: tuple[Caution, ...] = ()

    _before_write: tuple[Channel, tuple[PublicKey, ...]] | None = None

    def __init__(self, card: CardState) -> None:
        self.card = card

    @property
    def system(self) -> ObjectSystem:
        return self.card.system

    @property
    def room(self) -> int:
        """How much response data can leave the card. It is known once the rule has decided on encryption."""
        if self.protection:
            return response_capacity(self.protection.keys, self.protected_size, encrypted=self.response_encrypted)
        return self.card.system.buffers.response - 2

    def check_room(self, data: bytes) -> None:
        """Refuse a response that Le does not allow, or that finds no room."""
        ne = self.command.ne
        if len(data) > min(ne, self.room):
            limit = f"Le allows {ne}" if len(data) > ne else f"there is room for {self.room}"
            raise Refusal(SW.WRONG_LENGTH, f"the response has {len(data)} bytes, and {limit}")

    def se(self, folder: Folder) -> int:
        return self.channel.se(self.card.system.root if self.card.dialect.card_wide_se else folder)

    def selection(self, slot: Slot) -> KeySelection:
        """Return what MSE has put into the slot, or refuse the command."""
        selected = self.channel.slots.get(slot)
        if selected is None:
            raise Refusal(SW.CONDITIONS_NOT_SATISFIED, f"no key is selected for {self.handler.name}; send MSE first")
        self.caution(KEY_DELETED, when=selected.outlived_key)
        return selected

    def warn(self, status: int, reason: str) -> None:
        """Let the command take effect, but answer it with `status`."""
        self.status, self.reason = status, reason

    def caution(self, caution: Caution, *, when: object = True) -> None:
        """Tell the observers that the command leans on this card's choice. The answer never depends on it."""
        concerned = when and (not caution.dialects or self.card.system.dialect in caution.dialects)
        if concerned and caution not in self.cautions:
            self.cautions += (caution,)

    def require(self, target: CardObject) -> None:
        """Refuse the command unless the object's access rule allows it [10.4]."""
        self.target = target
        if self.card.dialect.check_life_cycle:
            self.card.dialect.check_life_cycle(self.handler, target)
        self.require_rules(target.name, target.rules, target.folder, target.logical_life_cycle)

    def require_rules(self, name: str, rules: Rules, folder: Folder, life_cycle: LifeCycle) -> None:
        """Check an access rule as `require` does, but for something that is no object, such as session keys."""
        life_cycle = life_cycle if self.card.system.life_cycle is LifeCycle.ACTIVE else self.card.system.life_cycle
        condition = rules.condition(self.command, self.card.interface, life_cycle, self.se(folder))
        if condition is ALWAYS:
            return
        evaluation = Evaluation(self.channel, folder, self.command_encrypted)
        proof = evaluation.satisfy(condition)
        if proof is None:
            why = self._explain(condition, evaluation, life_cycle)
            raise Refusal(SW.SECURITY_STATUS_NOT_SATISFIED, f"{name} {self.handler.name} {why}")
        if evaluation.met_stuck_pin:
            self.caution(PIN_SWITCHED_OFF, when=not evaluation.holds_without_stuck_pins(condition))
        evaluation.spend(proof)
        if self.protection:
            self.protection_needed |= any(term == SM_MAC or isinstance(term, SmMac) for term in proof)
        self.response_encrypted |= SM_RSP_ENC in proof

    def start_secure_messaging(self, keys: Session, grant: Grant) -> None:
        """Give the channel `grant` now, and the session keys once the response is out."""
        self.channel.grant(grant)
        self.next_session = SessionContext(keys=keys, grant=grant, folder=grant.folder)

    def write(self, target: CardObject | ObjectSystem, **changes: object) -> None:
        """Change stored attributes. If the change is undone, so is all that the channel gained after it."""
        if self._before_write is None:
            self._before_write = self.channel.snapshot(), self.card.volatile_keys
        self.card.memory.write(target, changes)

    def add(self, folder: Folder, new: CardObject) -> None:
        new.parent = folder
        self.write(folder, children=(*folder.children, new))

    def remove(self, old: CardObject) -> None:
        assert old.parent is not None
        self.write(old.parent, children=tuple(child for child in old.parent.children if child is not old))

    def commit(self) -> None:
        """Make the writes so far last, even if the command is then refused."""
        if self._before_write is None:
            return
        try:
            self.card.memory.commit()
        except StoreError as error:
            raise Refusal(SW.MEMORY_FAILURE, str(error)) from None
        self._before_write = None

    def abort(self, refusal: Refusal) -> None:
        """End the command with a refusal, which leaves nothing to caution against."""
        self.cautions = ()
        self.status, self.reason = refusal.status, refusal.reason
        self.next_chain = self.next_session = None
        if self._before_write:
            self.card.memory.roll_back()
            snapshot, self.card.volatile_keys = self._before_write
            self.channel.restore(snapshot)

    def _explain(self, condition: Condition, evaluation: Evaluation, life_cycle: LifeCycle) -> str:
        if condition == NEVER:
            state = "" if life_cycle is LifeCycle.ACTIVE else f" while {life_cycle.name.lower()}"
            return f"is never allowed on the {self.card.interface} interface in SE {self.se(evaluation.folder)}{state}"
        return shortfall(condition, evaluation)
