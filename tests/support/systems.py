"""What tests check in another way on each operating system."""

import os
import re

_SYSTEM_AND_ADMINISTRATORS = {"S-1-5-18", "S-1-5-32-544"}


def is_private(path):
    """Whether only one user may use the file or folder, besides those who may use any."""
    if os.name != "nt":
        return path.stat().st_mode & 0o777 == (0o700 if path.is_dir() else 0o600)
    import win32security

    security = win32security.GetFileSecurity(str(path), win32security.DACL_SECURITY_INFORMATION)
    entries = security.GetSecurityDescriptorDacl()
    admitted = {win32security.ConvertSidToStringSid(entries.GetAce(n)[2]) for n in range(entries.GetAceCount())}
    return [each.startswith("S-1-5-21-") for each in admitted - _SYSTEM_AND_ADMINISTRATORS] == [True]


def exported(banner, name):
    """The value that vcard's banner gives a variable, in the syntax of sh or of PowerShell."""
    return re.search(rf"(?:export {name}=|\$env:{name} = ')([^\s']+)", banner)[1]
