"""A card's X.509 keys with their certificates, and what remains of those that the setting `keys` leaves out.

As in a card's production, the objects are declared empty and personalised once the card is complete.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from cos.crypto.curves import BRAINPOOL_P256
from cos.model.access.rules import Rules
from cos.model.files import TransparentFile
from cos.model.keys import RSA_KEY_TYPES, Algorithm, PrivateKey
from cos.model.life_cycle import LifeCycle
from cos.model.objects import CardObject
from profiles.declare import private_key, transparent
from profiles.health.certificates import CertificateType
from profiles.health.holders import Holder
from profiles.health.issuing import Issuing
from profiles.health.settings import Generation2Settings, UnusedKeys
from profiles.pki.keys import KeyPair

Certify = Callable[[KeyPair], bytes]


@dataclass(frozen=True)
class Identities:
    """Declares one card's keys of the families `rsa` and `ecc`."""

    settings: Generation2Settings
    issuing: Issuing

    def certified_key(
        self,
        name: str,
        kind: CertificateType | None,
        holder: Holder,
        *,
        file: tuple[int, int, int],
        identifier: int,
        algorithms: Sequence[Algorithm],
        rules: tuple[Rules, Rules],
        environments: Iterable[int] = (1,),
    ) -> list[CardObject]:
        """EF.C.`name` and PrK.`name`, which stay empty if there is no `kind` of certificate.

        `file` is FID, SFI and size; `rules` are the file's and the key's.
        """
        fid, sfi, size = file
        file_rules, key_rules = rules
        certificate = transparent(f"EF.C.{name}", fid=fid, sfi=sfi, size=size, transaction_mode=True, rules=file_rules)
        key = private_key(
            f"PrK.{name}",
            identifier=identifier,
            key="rsa2048" if algorithms[0].family == "rsa" else BRAINPOOL_P256.name,
            algorithms=algorithms,
            environments=environments,
            rules=key_rules,
        )
        if kind is None:
            return self.of_family(_family(key), certificate, key)
        return self.personalised(certificate, key, lambda pair: self.issuing.certify(kind, holder, pair, room=size))

    def personalised(self, file: TransparentFile, key: PrivateKey, certify: Certify) -> list[CardObject]:
        """Order a key pair and its certificate for an empty key and file, as far as the settings want them."""
        family = _family(key)
        unused = self.settings.unused(family)

        def install(pair: KeyPair) -> None:
            key.key = pair
            if unused is None:
                file.body = certify(pair)

        if unused in (None, UnusedKeys.USABLE, UnusedKeys.DEACTIVATED):
            self.issuing.order(family, install)
        elif unused is UnusedKeys.ZEROS:
            file.body = bytes(file.size)
        return self.of_family(family, file, key)

    def of_family(self, family: str, *objects: CardObject) -> list[CardObject]:
        """Apply `unused_keys` to these objects of one family: return them as they are, deactivated, or not at all."""
        unused = self.settings.unused(family)
        if unused is UnusedKeys.DEACTIVATED:
            for each in objects:
                each.life_cycle = LifeCycle.DEACTIVATED
        return [] if unused is UnusedKeys.ABSENT else list(objects)


def _family(key: PrivateKey) -> str:
    return "rsa" if key.key_type in RSA_KEY_TYPES else "ecc"
