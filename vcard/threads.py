from vcard.host.threads import start_thread

__all__ = ["start_thread"]
