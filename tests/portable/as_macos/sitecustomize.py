"""With this folder on PYTHONPATH, vcard on Linux runs its code for macOS. That is no test of macOS itself."""

import sys

from vcard.system import macos

macos.NAME = "macOS"
sys.modules["vcard.system.linux"] = macos
