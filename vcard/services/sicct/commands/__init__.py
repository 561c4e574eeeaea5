"""The terminal's commands. SELECT CT MODE is forbidden, and the COMFORT commands are optional [gemSpec_KT 3.7.10]."""

from vcard.services.sicct.commands import control, dialogs, download, pairing, pins, sessions, slots, status
from vcard.services.sicct.forms import Form

FORMS: dict[tuple[int, int], Form] = {
    (form.cla, form.ins): form
    for module in (control, dialogs, download, pairing, pins, sessions, slots, status)
    for form in module.FORMS
}
