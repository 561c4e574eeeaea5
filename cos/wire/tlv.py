"""BER-TLV as cards use it: definite lengths, tags of up to three bytes, one level at a time."""

_CONSTRUCTED = 0x20


class TlvError(ValueError):
    """The bytes are not the expected BER-TLV."""


def encode(tag: int, *parts: bytes) -> bytes:
    """Return the DER data object whose value is `parts`, joined."""
    value = b"".join(parts)
    size = len(value)
    head = tag.to_bytes((tag.bit_length() + 7) // 8 or 1)
    if size < 0x80:
        return head + size.to_bytes() + value
    width = (size.bit_length() + 7) // 8
    return head + (0x80 + width).to_bytes() + size.to_bytes(width) + value


def integer(number: int) -> bytes:
    """Return the content of a DER INTEGER that is not negative."""
    return number.to_bytes(number.bit_length() // 8 + 1)


def read(data: bytes, offset: int = 0) -> tuple[int, bytes, int]:
    """Return the tag and value of the data object at `offset`, and the offset after it."""
    try:
        tag = data[offset]
        offset += 1
        more = tag & 0x1F == 0x1F
        while more:
            if tag > 0xFFFF:
                raise TlvError("a tag is longer than three bytes")
            tag = tag << 8 | data[offset]
            offset += 1
            more = bool(tag & 0x80)
        size = data[offset]
    except IndexError:
        raise TlvError("the data ends inside a tag or length") from None
    offset += 1
    if size & 0x80:
        width = size & 0x7F
        if not 1 <= width <= 4:
            raise TlvError(f"data object {tag:02X} has an unusable length field")
        size = int.from_bytes(data[offset : offset + width])
        offset += width
    end = offset + size
    if end > len(data):
        raise TlvError(f"data object {tag:02X} is longer than the data")
    return tag, data[offset:end], end


def parse(data: bytes) -> list[tuple[int, bytes]]:
    """Return the tag and value of each data object in `data`, in order."""
    objects = []
    offset = 0
    while offset < len(data):
        tag, value, offset = read(data, offset)
        objects.append((tag, value))
    return objects


def sequence(data: bytes, *tags: int) -> list[bytes]:
    """Return the values of exactly these tags, which must come in this order."""
    objects = parse(data)
    if tuple(tag for tag, _ in objects) != tags:
        raise TlvError(f"expected {_listed(*tags)}, found {_listed(*(tag for tag, _ in objects))}")
    return [value for _, value in objects]


def unwrap(data: bytes, tag: int) -> bytes:
    """Return the value of the single data object in `data`, which must have this tag."""
    return sequence(data, tag)[0]


def fields(data: bytes, *required: int, optional: tuple[int, ...] = ()) -> dict[int, bytes]:
    """Return the values by tag. They may come in any order, but none twice and no others."""
    objects = parse(data)
    found = dict(objects)
    if len(found) != len(objects) or not {*required} <= found.keys() <= {*required, *optional}:
        raise TlvError(f"expected {_listed(*required)}, found {_listed(*(tag for tag, _ in objects))}")
    return found


def is_der(data: bytes, depth: int = 8) -> bool:
    """Whether `data` is data objects with the shortest length fields, inside constructed ones too."""
    try:
        objects = parse(data)
    except TlvError:
        return False
    encoded = [encode(tag, value) for tag, value in objects]
    nested = (value for (_, value), whole in zip(objects, encoded, strict=True) if whole[0] & _CONSTRUCTED)
    return b"".join(encoded) == data and all(depth and is_der(value, depth - 1) for value in nested)


def _listed(*tags: int) -> str:
    return "data objects " + " ".join(f"{tag:02X}" for tag in tags[:12]) if tags else "no data object"
