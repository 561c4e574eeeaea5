"""What the terminal has earned, kept apart from the card's security status, and rules judged by that alone.

The ledger errs on the generous side: it counts no uses, and an authentication stays until its channel is reset.
"""

from collections import defaultdict

from cos.model.access.conditions import And, Aut, Flags, Or, Pwd, Role, SmMac
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject
from cos.model.passwords import PasswordObject
from cos.wire import tlv
from cos.wire.apdu import Command
from tests.support.cards import pin_block

_VERIFY, _MANAGE_CHANNEL = 0x20, 0x70
_RESET_ALL = (0x40, 0x01)
_CRYPTOGRAMS = {0x85, 0x87}
_CHANGES_LIFE_CYCLE = (0x04, 0x24, 0x44, 0x47, 0xE6, 0xE8, 0xFE)

# By INS: SELECT, MSE, MANAGE CHANNEL, GET CHALLENGE, LIST PUBLIC KEY
_WITHOUT_RULE = (0xA4, 0x22, 0x70, 0x84, 0xCA)
# These may work on keys that come with the command or belong to a session: PSO, the authentications, ENVELOPE.
_WITHOUT_OBJECT = (0x2A, 0x82, 0x86, 0xC3)
# The gateway's names the key that it fills, under the rule of the issuer's.
_GATEWAY_IMPORT = ("gateway", (0x00, 0x2A, 0x00, 0xBE))


class Ledger:
    def __init__(self, card):
        self._card = card
        self.earned = defaultdict(set)  # passwords and terms, by logical channel

    def credit(self, *terms):
        """Note what an authentication on the basic channel, with the right keys, is about to prove."""
        self.earned[0].update(terms)

    def prepare(self):
        """Note what the next command may change before it can be judged."""
        state = self._card.engine.state
        self._before = {number: (each.folder, dict(each.environments)) for number, each in state.channels.items()}
        self._children = {folder: folder.children for each, _ in self._before.values() for folder in each.lineage()}
        self._volatile_keys = state.volatile_keys

    def record(self, exchange):
        command = exchange.command
        if command is None or command.channel not in self._before:
            return
        earned = self.earned[command.channel]
        if command[:3] == (0x00, _VERIFY, 0x00) and isinstance(password := self._target(exchange), PasswordObject):
            if command.data == bytes.fromhex(pin_block(password.regular.secret)):
                earned.add(password)
            elif exchange.status >> 4 == 0x63C:
                earned.discard(password)
        if command.ins == _MANAGE_CHANNEL and command.p1 and exchange.status == 0x9000:
            (self.earned if command[2:4] == _RESET_ALL else earned).clear()
        if channel := self._card.engine.state.channels.get(command.channel):
            path = channel.folder.lineage()
            earned -= {each for each in earned if isinstance(each, PasswordObject) and each.folder not in path}

    def allows(self, exchange):
        command, system = exchange.command, self._card.system
        if command.ins in _WITHOUT_RULE or (system.dialect, command[:4]) == _GATEWAY_IMPORT:
            return True
        if exchange.target is None:
            return command.ins in _WITHOUT_OBJECT
        target = self._target(exchange)
        environments = self._before[command.channel][1]
        se = environments.get(system.root if system.dialect == "gateway" else target.folder, 1)
        states = LifeCycle if command.ins in _CHANGES_LIFE_CYCLE else {target.logical_life_cycle, system.life_cycle}
        return any(
            self._holds(condition, exchange, target.folder)
            for scope, table in target.rules.tables.items()
            if scope.interface in (None, "contactless" if self._card.contactless else "contact")
            and scope.life_cycle in (None, *states)
            and scope.se in (None, se)
            for mode, condition in table.items()
            if (mode.cla, mode.ins) == command[:2] and mode.p1 in (None, command.p1) and mode.p2 in (None, command.p2)
        )

    def _target(self, exchange):
        for folder in self._before[exchange.command.channel][0].lineage():
            for each in (*self._children[folder], folder, *self._volatile_keys):
                if each.name == exchange.target:
                    return each
        return None

    def _holds(self, term, exchange, folder):
        earned = self.earned[exchange.command.channel]
        match term:
            case And(terms):
                return all(self._holds(each, exchange, folder) for each in terms)
            case Or(terms):
                return any(self._holds(each, exchange, folder) for each in terms)
            case Pwd(name):
                password = folder.nearest("name", name, CardObject)
                return password in earned or not getattr(password, "enabled", True)
            case Flags(flag_list, bits):
                held = (each for each in earned if isinstance(each, Flags) and each.flag_list == flag_list)
                return any(bits & ~each.bits == 0 for each in held)
            case Aut() | Role():
                return term in earned
            case SmMac(peer):
                return exchange.secure and self._holds(peer, exchange, folder)
        match str(term):
            case "SmMac":
                return exchange.secure
            case "SmCmdEnc":
                return exchange.secure and _has_cryptogram(Command.parse(exchange.apdu).data)
            case "SmRspEnc":
                return not (exchange.secure and exchange.response.data) or _has_cryptogram(exchange.answer[:-2])
        return str(term) == "ALWAYS"


def _has_cryptogram(objects):
    return any(tag in _CRYPTOGRAMS for tag, _ in tlv.parse(objects))
