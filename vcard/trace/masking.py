"""Spells an exchange in hex with `**` for each byte that may belong to a PIN or PUK.

The card's verdict plays no part: a refused or malformed command holds the user's real PIN just as well.
"""

import re
from typing import NamedTuple

from cos.engine import Exchange
from cos.model.access import modes
from cos.model.access.modes import Mode
from cos.wire.apdu import Command
from cos.wire.status import Refusal

MASK = "*"

_HEADER_SIZE = 4
_TWO_PIN_BLOCKS = 16
_PIN_COMMANDS = (
    modes.VERIFY,
    modes.CHANGE_REFERENCE_DATA,
    modes.RESET_RETRY_COUNTER,
    modes.DISABLE_VERIFICATION_REQUIREMENT,
    modes.ENABLE_VERIFICATION_REQUIREMENT,
)
# ISO 7816-4 gives each an odd twin. LOAD APPLICATION brings new PINs, cut anywhere by chaining.
_SECRET_INSTRUCTIONS = {mode.ins | odd for mode in (*_PIN_COMMANDS, modes.LOAD_APPLICATION) for odd in (0, 1)}
# A trusted channel's card protects another card's command, and so sees its PIN.
_CARRIERS = (modes.ENVELOPE, modes.PSO_COMPUTE_CRYPTOGRAPHIC_CHECKSUM, modes.PSO_VERIFY_CRYPTOGRAPHIC_CHECKSUM)

_PIN_BLOCK = re.compile("|".join(f"2{digits:X}[0-9]{{{digits}}}F{{{14 - digits}}}" for digits in range(4, 13)))
_ASCII_PIN = re.compile("(?:3[0-9]){4,}")
# After a flag byte, a tag and length or a counter: CLA, the INS of a PIN command, P1 and P2.
_INNER_HEADER = re.compile(f"(?:..){{0,17}}?[0-7].(?:{'|'.join(f'{mode.ins:02X}' for mode in _PIN_COMMANDS)})0[0-3]..")


class Spelling(NamedTuple):
    """An exchange in upper-case hex: as it travelled, and without secure messaging."""

    apdu: str
    answer: str
    command: str
    response: str


def spell(exchange: Exchange, *, show_pins: bool) -> Spelling:
    plain = exchange.command if exchange.secure else None
    clear = Spelling(
        _hex(exchange.apdu),
        _hex(exchange.answer),
        _hex(bytes(plain) if plain else exchange.apdu),
        _hex(bytes(exchange.response)),
    )
    if show_pins:
        return clear
    command = mask_command(bytes.fromhex(clear.command), understood=exchange.name is not None)
    data = _response_data(exchange)
    response = data + f"{exchange.status:04X}"
    if plain is None:
        return Spelling(command, response, command, response)
    # Secure messaging need not encrypt: then the same bytes stand in the protected message.
    header, body = clear.apdu[: 2 * _HEADER_SIZE], clear.apdu[2 * _HEADER_SIZE :]
    apdu = header + _replace_last(body, _hex(plain.data), command[_data_field(plain, len(command) // 2)])
    return Spelling(apdu, _replace_last(clear.answer, _hex(exchange.response.data), data), command, response)


def mask_command(apdu: bytes, *, understood: bool = False) -> str:
    """In a command that no card has `understood`, even a run of digits may be a PIN: the gateway's are ASCII."""
    text = _hex(apdu)
    try:
        command = Command.parse(apdu)
        field = _data_field(command, len(apdu))
    except Refusal:
        command, field = None, slice(2 * _HEADER_SIZE, len(text))  # even Lc may be a PIN's first byte
    if len(apdu) > _HEADER_SIZE:
        data = _command_data(apdu, text[field], plain=command is not None and not command.secure)
        text = text[: field.start] + data + text[field.stop :]
    text = mask_pin_blocks(text)
    return text if understood else _ASCII_PIN.sub(lambda digits: _hidden(digits[0]), text)


def mask_pin_blocks(text: str) -> str:
    """A block that begins at an odd digit counts too: a digit too many or too few shifts all that follows."""
    return _PIN_BLOCK.sub(lambda block: _hidden(block[0]), text)


def _command_data(apdu: bytes, data: str, *, plain: bool) -> str:
    if apdu[1] in _SECRET_INSTRUCTIONS:
        return _hidden(data)
    if _is(apdu, modes.PSO_ENCIPHER):
        return _message(data) if plain else _hidden(data)
    if any(_is(apdu, mode) for mode in _CARRIERS):
        if not plain:
            return _hidden(data)
        if header := _INNER_HEADER.match(data):
            return header[0] + _hidden(data[header.end() :])
    return data


def _response_data(exchange: Exchange) -> str:
    data = _hex(exchange.response.data)
    if data and _is(exchange.apdu, modes.PSO_DECIPHER):
        return _message(data)
    return mask_pin_blocks(data)


def _message(data: str) -> str:
    """A message as short as a PIN command's data is taken for such, well-formed or not."""
    return _hidden(data) if len(data) <= 2 * _TWO_PIN_BLOCKS else mask_pin_blocks(data)


def _is(apdu: bytes, mode: Mode) -> bool:
    return apdu[1] == mode.ins and mode.matches(apdu[2], apdu[3])


def _data_field(command: Command, size: int) -> slice:
    """Where the data stands in the hex digits of an APDU of `size` bytes."""
    extended = size - _HEADER_SIZE - len(command.data) > 2
    start = _HEADER_SIZE + (3 if extended else 1)
    return slice(2 * start, 2 * (start + len(command.data)))


def _replace_last(text: str, clear: str, masked: str) -> str:
    return text if clear == masked else masked.join(text.rsplit(clear, 1))


def _hidden(digits: str) -> str:
    return MASK * len(digits)


def _hex(data: bytes) -> str:
    return data.hex().upper()
