"""The path of one command: parse, channel, unwrap, handler, commit, wrap [gemSpec_COS 11.4, 13.1.2]."""

from collections.abc import Callable

from cos.crypto import CryptoError, Random
from cos.engine.context import Context
from cos.engine.dialect import Dialect
from cos.engine.exchange import Exchange
from cos.engine.memory import Store
from cos.engine.state import CardState
from cos.model.access.rules import Interface
from cos.model.life_cycle import LifeCycle
from cos.model.system import ObjectSystem
from cos.wire import secure
from cos.wire.apdu import Command, Response
from cos.wire.status import SW, Refusal
from cos.wire.tlv import TlvError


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
    ) -> None:
        self.state = CardState(system, dialect, random, interface, store)
        self.observers: list[Callable[[Exchange], None]] = []

    def reset(self) -> None:
        self.state.power_up()

    def transmit(self, apdu: bytes) -> bytes:
        """Answer any byte string with a response APDU."""
        context = Context(self.state)
        try:
            data = self._execute(context, apdu)
        except Exception as error:
            data = b""
            context.abort(_as_refusal(error))
        answer = self._wrap(context, data) if context.protection else data + context.status.to_bytes(2)
        if context.next_session:
            context.channel.session = context.next_session
        if context.next_chain is not None:
            self.state.chain = context.command, context.next_chain
        if self.observers:
            exchange = _describe(context, apdu, data, answer)
            for observer in self.observers[:]:
                observer(exchange)
        return answer

    def _execute(self, context: Context, apdu: bytes) -> bytes:
        card = self.state
        card.commands += 1
        chain, card.chain = card.chain, None  # any other command breaks a chain [N029.878]
        if card.dialect.dead_when_terminated and card.system.life_cycle is LifeCycle.TERMINATED:
            raise Refusal(SW.INSTRUCTION_NOT_SUPPORTED, "the card is terminated")

        command = context.command = Command.parse(apdu)
        channel = card.channels.get(command.channel)
        if channel is None:
            raise Refusal(SW.CHANNEL_CLOSED, f"logical channel {command.channel} is not open")
        context.channel = channel
        if channel.session and channel.session.secure_messaging and not command.secure:
            channel.end_session()  # N031.600
        buffer = card.system.buffers.secure_command if command.secure else card.system.buffers.command
        if len(apdu) > buffer:
            if command.secure and channel.session and channel.session.secure_messaging:
                channel.end_session()  # the terminal has counted a message that the card never saw
            raise Refusal(SW.WRONG_LENGTH, f"the card takes APDUs of up to {buffer} bytes")
        if command.secure:
            command = self._unwrap(context)

        handler = context.handler = card.dialect.handler(command)
        handler.check_form(command, card.dialect.not_chainable)
        if chain and chain[0][:4] == command[:4] and chain[0].channel == command.channel:
            context.chain = chain[1]
        data = handler.run(context) or b""
        if data:
            context.check_room(data)
        context.commit()
        return data

    def _unwrap(self, context: Context) -> Command:
        """A fault in the protection ends the session, and is answered without protection [N031.700]."""
        dialect, session = self.state.dialect, context.channel.session
        if session is None or not session.secure_messaging:
            raise Refusal(SW.SM_OBJECT_INCORRECT, "this channel has no session keys for secure messaging")
        try:
            command, encrypted = secure.unprotect_command(session.keys, context.command)
            if dialect.always_encrypts and command.data and not encrypted:
                raise secure.SecureMessagingError("the command data must be encrypted")
        except secure.SecureMessagingError as error:
            context.channel.end_session()
            status = (
                dialect.missing_sm_object if isinstance(error, secure.MissingObjectError) else SW.SM_OBJECT_INCORRECT
            )
            raise Refusal(status, f"{error}; the session has ended") from None
        context.command, context.command_encrypted, context.protection = command, encrypted, session
        return command

    def _wrap(self, context: Context, data: bytes) -> bytes:
        """A command that ends its own session gets a plain response, unless its handler says otherwise [N031.900]."""
        response = Response(data, context.status)
        session = context.protection
        if session and (context.channel.session is session or context.keeps_protection or context.next_session):
            encrypt = context.response_encrypted or self.state.dialect.always_encrypts
            response = secure.protect_response(session.keys, response, encrypt=encrypt)
        return bytes(response)


def _as_refusal(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, TlvError | CryptoError):
        return Refusal(SW.WRONG_DATA, str(error))
    import logging  # not needed by a card without faults

    logging.getLogger("cos").error("internal error, answered with 6F00; please report it", exc_info=error)
    return Refusal(SW.INTERNAL_ERROR, f"internal error: {type(error).__name__}")


def _describe(context: Context, apdu: bytes, data: bytes, answer: bytes) -> Exchange:
    return Exchange(
        apdu=apdu,
        answer=answer,
        command=getattr(context, "command", None),
        response=Response(data, context.status),
        secure=context.protection is not None,
        name=context.handler.name if hasattr(context, "handler") else None,
        target=context.target.name if context.target else None,
        reason=context.reason,
    )
