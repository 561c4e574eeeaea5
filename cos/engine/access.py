"""The one place where access conditions are evaluated [gemSpec_COS 10.2]."""

from dataclasses import dataclass, replace

from cos.engine.channel import Channel, Grant
from cos.model.access.conditions import (
    ALWAYS,
    SM_CMD_ENC,
    SM_MAC,
    SM_RSP_ENC,
    And,
    Aut,
    Condition,
    Flags,
    Or,
    Pwd,
    Role,
    SmMac,
)
from cos.model.access.modes import DISABLE_VERIFICATION_REQUIREMENT
from cos.model.objects import CardObject, Folder
from cos.model.passwords import PasswordObject


@dataclass(slots=True)
class Evaluation:
    """Evaluates conditions for one command, on objects in `folder`."""

    channel: Channel
    folder: Folder
    command_encrypted: bool = False
    # A "stuck" PIN is one that is disabled although no rule lets a command disable it, because a setting or an edited
    # card file has done so. This says whether such a PIN satisfies its condition.
    stuck_pins_hold: bool = True
    met_stuck_pin: bool = False

    def satisfy(self, condition: Condition) -> list[Condition] | None:
        """Return the terms that make the condition true, or None. The card does not change."""
        if isinstance(condition, Or):
            proofs = [proof for term in condition.terms if (proof := self.satisfy(term)) is not None]
            # Where several alternatives hold, one that asks for an encrypted response must not be passed over.
            return max(proofs, key=lambda proof: SM_RSP_ENC in proof, default=None)
        if isinstance(condition, And):
            terms = []
            for term in condition.terms:
                if (proof := self.satisfy(term)) is None:
                    return None
                terms += proof
            return terms
        return [condition] if self._holds(condition) else None

    def holds_without_stuck_pins(self, condition: Condition) -> bool:
        return replace(self, stuck_pins_hold=False).satisfy(condition) is not None

    def spend(self, proof: list[Condition]) -> None:
        """Count one use of each verification that allowed the command [N022.200]."""
        for name in {term.name for term in proof if isinstance(term, Pwd)}:
            password = self.folder.nearest("name", name, PasswordObject)
            if password and self.channel.is_verified(password):
                self.channel.passwords[password] -= 1

    def _holds(self, term: Condition) -> bool:
        match term:
            case Pwd(name):
                password = self.folder.nearest("name", name, PasswordObject)
                return password is not None and (self.channel.is_verified(password) or self._is_waived(password))
            case Aut() | Flags() | Role():
                return any(self._confers(grant, term) for grant in self.channel.grants)
            case SmMac(peer):
                session = self.channel.protection
                return bool(session and session.grant and self._confers(session.grant, peer))
        if term == SM_MAC:
            return self.channel.protection is not None
        return self.command_encrypted if term == SM_CMD_ENC else term in (ALWAYS, SM_RSP_ENC)

    def _is_waived(self, password: PasswordObject) -> bool:
        if password.enabled or password.rules.ever_allow(DISABLE_VERIFICATION_REQUIREMENT):
            return not password.enabled
        self.met_stuck_pin = True
        return self.stuck_pins_hold

    def _confers(self, grant: Grant, term: Aut | Flags | Role) -> bool:
        if isinstance(term, Aut):
            return grant.holder is self.folder.nearest("name", term.name, CardObject)
        if grant.folder not in self.folder.lineage():
            return False
        if isinstance(term, Flags):
            return isinstance(grant.holder, Flags) and grant.holder.includes(term)
        return grant.holder == term
