"""Where the modules and names of earlier releases are now."""

# The first match counts, and covers all that lies below it.
MOVED = {
    "vcard.console": "vcard.cli.console",
    "vcard.host": "vcard.system",
    "vcard.image": "vcard.storage.image",
    "vcard.inspection": "vcard.cli.inspection",
    "vcard.link": "vcard.services.pcsc.vpcd",
    "vcard.pcsc": "vcard.services.pcsc",
    "vcard.rig": "vcard.slots",
    "vcard.services.trust.http": "vcard.system.http",
    "vcard.services.trust.server": "vcard.system.http_server",
    "vcard.station.assembly": "vcard.services.assembly",
    "vcard.station.reader_slot": "vcard.services.pcsc.vpcd.slot",
    "vcard.station": "vcard.services.assembly",
    "vcard.steering": "vcard.slots.steering",
    "vcard.trace.events": "vcard.events",
}

_TIMEOUTS = {
    "PATIENCE": "vcard.services.pcsc.slot.TIMEOUT",
    "PATIENCE_WITH_OWN_DAEMON": "vcard.services.pcsc.slot.TIMEOUT_WITH_OWN_DAEMON",
}

# By today's module: each name that it has lost, and today's name, with its module if that is another.
RENAMED = {
    "vcard.services.pcsc.daemon": {"MAX_NAME_BYTES": "vcard.services.pcsc.layout.MAX_NAME_BYTES"},
    "vcard.services.pcsc.library": {"NAME": "vcard.system.winscard.LIBRARY"},
    "vcard.services.pcsc.native.slot": {"NativeSlot": "NativeBackend"},
    "vcard.services.pcsc.service": {"Service": "Daemon"},
    "vcard.services.pcsc.slot": {"PcscSlot": "PcscBackend", **_TIMEOUTS},
    "vcard.services.pcsc.vpcd.slot": {"ReaderSlot": "VpcdBackend", **_TIMEOUTS},
    "vcard.slots.slot": {
        "CONVENTIONS": "vcard.slots.backend.CONVENTIONS",
        "Guest": "vcard.slots.backend.InsertedCard",
        "MAX_ATR_SIZE": "vcard.slots.backend.MAX_ATR_SIZE",
    },
}
