"""The path of one command: parse, channel, unwrap, handler, commit, wrap [gemSpec_COS 11.4, 13.1.2]."""

from collections.abc import Callable
from functools import partial

from cos.crypto import CryptoError, Random
from cos.engine.context import Context
from cos.engine.dialect import Dialect
from cos.engine.exchange import Exchange, SessionKeys
from cos.engine.memory import Store
from cos.engine.slips import messages
from cos.engine.state import CardState, Pause
from cos.model.access.rules import Interface
from cos.model.life_cycle import LifeCycle
from cos.model.system import ObjectSystem
from cos.wire import secure
from cos.wire.apdu import Command, Response, channel_of
from cos.wire.status import SW, Refusal
from cos.wire.tlv import TlvError

_CHAINING_BIT = 0x10
_HEADER_SIZE = 4
_NO_SESSION = (
    "this channel has no session keys for secure messaging; "
    "negotiate new ones after a reset, a plain command or a wrongly protected one"
)


class Engine:
    """A card. `store` gets the object system after each change, before the response leaves."""

    def __init__(
        self,
        system: ObjectSystem,
        dialect: Dialect,
        random: Random,
        *,
        interface: Interface = Interface.CONTACT,
        store: Store | None = None,
        pause: Pause | None = None,
    ) -> None:
        self.state = CardState(system, dialect, random, interface=interface, store=store, pause=pause)
        self._dialect = dialect
        self.observers: list[Callable[[Exchange], None]] = []

    def reset(self) -> None:
        self.state.power_up()

    def transmit(self, apdu: bytes) -> bytes:
        """Answer any byte string with a response APDU."""
        context = Context(self.state)
        review = self._dialect.review
        try:
            data = self._execute(context, apdu)
        except Exception as error:
            data, review = b"", None
            context.abort(_as_refusal(error))
        answer = _wrap(context, data)
        if context.next_session:
            context.channel.session = context.next_session
        if context.next_chain is not None:
            self.state.chain = _chain_header(apdu), context.next_chain
        if self.observers:
            if review:
                review(context, apdu, answer)
            exchange = _describe(context, apdu, data, answer, self.state.system.dialect)
            for observer in self.observers[:]:
                observer(exchange)
        return answer

    def _execute(self, context: Context, apdu: bytes) -> bytes:
        card = self.state
        card.commands += 1
        chain, card.chain = card.chain, None  # any other command breaks a chain [N029.878]
        if card.dialect.dead_when_terminated and card.system.life_cycle is LifeCycle.TERMINATED:
            raise Refusal(SW.INSTRUCTION_NOT_SUPPORTED, "the card is terminated")
        if card.dialect.class_00_only and len(apdu) >= _HEADER_SIZE and apdu[0]:
            raise Refusal(SW.INSTRUCTION_NOT_SUPPORTED, f"the card has no command of class {apdu[0]:02X}")

        try:
            command = context.command = Command.parse(apdu)
        except Refusal:
            addressed = card.channels.get(channel_of(apdu[0]) if apdu else 0)
            if addressed and addressed.protection:
                # A malformed command ends secure messaging, be it plain [N031.600] or badly protected [N031.700].
                addressed.end_session()
            raise
        channel = card.channels.get(command.channel)
        if channel is None:
            raise Refusal(SW.CHANNEL_CLOSED, f"logical channel {command.channel} is not open")
        context.channel = channel
        buffer = card.system.buffers.secure_command if command.secure else card.system.buffers.command
        too_long = len(apdu) > buffer
        if channel.protection and (too_long or not command.secure):
            channel.end_session()  # N031.600; or the terminal has counted a message that the card cannot take
        if too_long:
            raise Refusal(SW.WRONG_LENGTH, f"the card takes APDUs of up to {buffer} bytes")
        if command.secure:
            command = self._unwrap(context)

        handler = context.handler = self._dialect.handler(command)
        handler.check_form(command, card.dialect.not_chainable)
        if chain and chain[0] == _chain_header(apdu):
            context.chain = chain[1]
        data = handler.run(context) or b""
        if data:
            context.check_room(data)
        context.commit()
        return data

    def _unwrap(self, context: Context) -> Command:
        """A fault in the protection ends the session, and is answered without protection [N031.700]."""
        dialect, session = self.state.dialect, context.channel.protection
        if session is None:
            raise Refusal(SW.SM_OBJECT_INCORRECT, _NO_SESSION)
        try:
            command, encrypted = secure.unprotect_command(
                session.keys, context.command, bare_cryptograms=dialect.bare_cryptograms
            )
            if dialect.always_encrypts and command.data and not encrypted:
                raise secure.SecureMessagingError("the command data must be encrypted")
        except secure.SecureMessagingError as error:
            context.examine = partial(messages.examine, session.keys, error)
            context.channel.end_session()
            status = (
                dialect.missing_sm_object if isinstance(error, secure.MissingObjectError) else SW.SM_OBJECT_INCORRECT
            )
            raise Refusal(status, f"{error}; the session has ended") from None
        context.protected_size = min(self.state.system.buffers.secure_response, context.command.ne + 2)
        context.command, context.protection, context.counter = command, session, session.keys.ssc
        context.command_encrypted, context.response_encrypted = encrypted, dialect.always_encrypts
        return command


def _wrap(context: Context, data: bytes) -> bytes:
    """A command that ends its own session gets a plain response, unless its handler says otherwise [N031.900]."""
    session = context.protection
    if session and (context.channel.session is session or context.keeps_protection or context.next_session):
        response = Response(data, context.status)
        return bytes(secure.protect_response(session.keys, response, encrypt=context.response_encrypted))
    return data + context.status.to_bytes(2)


def _chain_header(apdu: bytes) -> bytes:
    """All commands of a chain have this in common, so also their channel and their protection [N029.870]."""
    return bytes((apdu[0] | _CHAINING_BIT, *apdu[1:4]))


def _as_refusal(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, TlvError | CryptoError):
        return Refusal(SW.WRONG_DATA, str(error))
    import logging  # not needed by a card without faults

    logging.getLogger("cos").error("internal error, answered with 6F00; please report it", exc_info=error)
    return Refusal(SW.INTERNAL_ERROR, f"internal error: {type(error).__name__}")


def _describe(context: Context, apdu: bytes, data: bytes, answer: bytes, dialect: str) -> Exchange:
    reason, keys = context.reason, None
    if context.examine and reason:
        finding = context.examine()
        reason, keys = finding.added_to(reason), finding.keys
    elif context.protection:
        keys = SessionKeys.of(context.protection.keys, context.counter)
    elif context.next_session:
        keys = SessionKeys.of(context.next_session.keys, context.next_session.keys.ssc)
    return Exchange(
        apdu=apdu,
        answer=answer,
        command=getattr(context, "command", None),
        response=Response(data, context.status),
        secure=context.protection is not None,
        name=context.handler.name if hasattr(context, "handler") else None,
        target=context.target.name if context.target else None,
        reason=reason,
        cautions=context.cautions,
        dialect=dialect,
        session=keys,
    )
