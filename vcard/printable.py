from vcard.host.printable import printable

__all__ = ["printable"]
