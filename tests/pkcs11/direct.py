"""The service's core on cards in this process, without pcscd."""

from tests.pkcs11.client import Client
from vcard.services.pkcs11.constants import CKR, Pkcs11Error
from vcard.services.pkcs11.protocol import Conversation
from vcard.services.pkcs11.tokens.slots import Slots


class Link:
    has_pin_pad = False

    def __init__(self, readers, number):
        self._readers, self._number = readers, number
        self._card = readers.cards[number]

    def begin(self):
        if self._readers.cards[self._number] is not self._card:
            raise Pkcs11Error(CKR.DEVICE_REMOVED)
        return False

    def transmit(self, apdu):
        return self._card.transmit(apdu)

    def end(self):
        pass

    close = end


class DirectReaders:
    """Reader n holds `cards[n]`, or None."""

    def __init__(self, *cards):
        self.cards = list(cards)
        self.slots = Slots(self, "123123")

    def names(self):
        return [f"Reader {number}" for number in range(len(self.cards))]

    def connect(self, name):
        number = self.names().index(name)
        return self.cards[number] and Link(self, number)

    def application(self, **options):
        conversation = Conversation(self.slots)
        client = Client(lambda data: b"".join(conversation.receive(data)), **options)
        client.conversation = conversation
        return client
