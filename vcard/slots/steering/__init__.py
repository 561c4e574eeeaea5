"""Acting on a running `vcard run` or `vcard exec`: one JSON line to its socket, and one back."""

SOCKET_NAME = "control"
SOCKET_VARIABLE = "VCARD_CONTROL"
