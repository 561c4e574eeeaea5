"""Conditions that recur in the eGK's rules."""

from cos.model.access import modes
from profiles.declare import Table, flag_ti, pwd
from profiles.generation2 import common
from profiles.generation2.access import OPEN

PIN_CH = pwd("PIN.CH")
AT_HOME = pwd("MRPIN.home")
SELF_SERVICE = PIN_CH & flag_ti(33)

FOLDER: Table = {**common.FOLDER, modes.GET_SECURITY_STATUS_KEY: OPEN}
