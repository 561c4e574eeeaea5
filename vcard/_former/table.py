"""Where the modules and names of earlier releases are now."""

# The first match counts, and covers all that lies below it.
MOVED = {
    "vcard.cli.inspection": "vcard.inspection",
    "vcard.cli.readers": "vcard.cli.serving",
    "vcard.cli.trusting": "vcard.cli.serving",
    "vcard.console": "vcard.cli.console",
    "vcard.host": "vcard.system",
    "vcard.image": "vcard.storage.image",
    "vcard.link": "vcard.services.pcsc.vpcd",
    "vcard.pcsc": "vcard.services.pcsc",
    "vcard.rig": "vcard.slots",
    "vcard.services.assembly": "vcard._former.assembly",
    "vcard.services.socket_names": "vcard.system.workspace",
    "vcard.services.trust.steering": "vcard.instance.actions",
    "vcard.services.trust.http": "vcard.system.http",
    "vcard.services.trust.server": "vcard.system.http_server",
    "vcard.station.assembly": "vcard._former.assembly",
    "vcard.station.reader_slot": "vcard.services.pcsc.vpcd.slot",
    "vcard.station": "vcard._former.assembly",
    "vcard.steering": "vcard.slots.steering",
    "vcard.slots.steering.actions": "vcard.instance.actions",
    "vcard.slots.steering.request": "vcard.slots.steering.action",
    "vcard.testing.handles": "vcard.testing.pyscard",
    "vcard.testing.lending": "vcard.testing.scope",
    "vcard.testing.options": "vcard.testing.settings",
    "vcard.testing.spared": "vcard.testing.leaked_handles",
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
    "vcard.services.sicct.service": {"new_slots": "vcard.services.sicct.backend.new_slots"},
    "vcard.slots.faults": {"Countdown": "vcard.slots.countdown.Countdown"},
    "vcard.slots.slot": {
        "CONVENTIONS": "vcard.slots.backend.CONVENTIONS",
        "Guest": "vcard.slots.backend.InsertedCard",
        "MAX_ATR_SIZE": "vcard.slots.backend.MAX_ATR_SIZE",
    },
    "vcard.system.sockets": {
        name: f"vcard.system.platform.{name}" for name in ("give_up_after", "is_served", "listen_at")
    },
    "vcard.system.workspace": {"lasting": "lasting_socket"},
    "vcard.testing.leaked_handles": {"Spared": "LeakedHandles"},
    "vcard.testing.readers": {"PATIENCE": "DRIVER_TIMEOUT"},
    "vcard.testing.scope": {"Loan": "FixtureScope"},
}
