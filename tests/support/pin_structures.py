"""PIN_VERIFY and PIN_MODIFY of PC/SC part 10, 2.5.2 and 2.5.3, field by field."""

BLOCK = "20FFFFFFFFFFFFFF"
FORMAT_2 = "894704"  # BCD from byte 1, in 7 bytes; the length in 4 bits from bit 4.


def verify(apdu, *, coding=FORMAT_2, lengths=(6, 8), timeout=0, validation=2):
    return _structure(f"{timeout:02X}00 {coding} {lengths[1]:02X}{lengths[0]:02X} {validation:02X} 01 0704 00", apdu)


def modify(apdu, *, coding=FORMAT_2, offsets=(0, 8), lengths=(6, 8), confirm=3):
    fields = f"0000 {coding} {bytes(offsets).hex()} {lengths[1]:02X}{lengths[0]:02X} {confirm:02X} 02 03 0704 000102"
    return _structure(fields, apdu)


def _structure(fields, apdu):
    data = bytes.fromhex(apdu)
    return bytes.fromhex(fields) + bytes(3) + len(data).to_bytes(4, "little") + data
