"""What this terminal accepts, although another conforming terminal may refuse it."""

from cos.engine import Caution

INIT_WITHOUT_LE = Caution("sicct-init-without-le", "SICCT 5.10.3", "end INIT CT SESSION with Le 00")
NO_SESSION_OBJECT = Caution(
    "sicct-no-session-object", "SICCT 5.10.3, 5.11.3", "send the data object 69 to open and to close a session"
)
DISPLAY_OF_TERMINAL = Caution(
    "sicct-display-of-terminal", "SICCT 5.15.3", "ask the display (P1 40) for the data object 67, not the terminal"
)
LE_FOR_LOCAL_PIN = Caution(
    "sicct-le-for-local-pin", "gemSpec_KT A_22869, A_25230", "send no Le with a PIN entry, except for a remote PIN"
)
LONG_TEXT = Caution("sicct-long-text", "gemSpec_KT 3.7.3 to 3.7.6", "keep a text to 48 characters, and a prompt to 10")
SLOT_BUSY = Caution("sicct-slot-busy", "SICCT 6.2.4.3", "wait for a card's answer before you send it the next command")
CERTIFICATE_NOT_VALID = Caution(
    "sicct-certificate-not-valid", "gemSpec_KT 3.10.2", "use a connector's certificate within its period of validity"
)
FOREIGN_ADDRESS = Caution(
    "sicct-foreign-address", "SICCT 6.2.3.1", "name the address that you send from, since terminals answer to that one"
)
