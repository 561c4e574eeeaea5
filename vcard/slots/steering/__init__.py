"""Acting on a running vcard: what an action is, and the steering socket, which takes one JSON line and gives one."""

SOCKET_NAME = "control"
SOCKET_VARIABLE = "VCARD_CONTROL"
URL_VARIABLE = "VCARD_WEB_URL"
TOKEN_VARIABLE = "VCARD_WEB_TOKEN"
