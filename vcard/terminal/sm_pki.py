"""The test SM-PKI, as a gateway and its administrator meet it (docs/reference/gateway.md)."""

import os
from functools import cached_property
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec

from cos.dialects.gateway.objects import KeyPair
from cos.model.files import TransparentFile
from cos.model.system import ObjectSystem
from cos.terminal.gateway.phases import Administrator, Party
from cos.terminal.gateway.references import Purpose
from profiles import catalog
from profiles.pki.authorities import sm_pki
from profiles.pki.metering import shapes
from profiles.pki.metering.chain import revocation_list
from profiles.pki.metering.shapes import Role
from profiles.pki.x509 import is_issued_by
from vcard.card import Card
from vcard.errors import VcardError
from vcard.storage import pem
from vcard.storage.cardfile import read_card_file
from vcard.storage.pki import PkiSource, as_pki


class SmPki:
    """The test SM-PKI in `folder`; by default the one that `Card.new` uses. `root=2`: after a root change."""

    def __init__(self, folder: PkiSource = None, root: int = 1) -> None:
        self._pki = as_pki(folder)
        self._generation = root
        self._chain = sm_pki.chain(self._pki, root)
        self.root = self._chain.root.certificate
        self.ca = self._chain.ca.certificate

    @cached_property
    def link(self) -> x509.Certificate:
        """The second root's name and key, signed by the first root."""
        first = sm_pki.chain(self._pki)
        return first.link(first.successor())

    def administrator(self, number: int = 1) -> Administrator:
        """Return the administrator of every operational module, or with 2 a successor."""
        return sm_pki.administrator(self._pki, number, self._generation)

    def participant(self) -> Party:
        """Return a market participant (EMT), to whom a gateway sends its readings."""
        return sm_pki.party(self._chain, Role.PARTICIPANT)

    def maker(self) -> Party:
        """Return a gateway maker (GWH)."""
        return sm_pki.party(self._chain, Role.MAKER)

    def certify(self, device_id: str, purpose: Purpose, key: ec.EllipticCurvePublicKey) -> x509.Certificate:
        """Issue a certificate for one of a gateway's keys."""
        return sm_pki.certify(self._pki, device_id, purpose, key, self._generation)

    def certify_request(
        self, request: bytes | str | os.PathLike[str], *purposes: Purpose | str
    ) -> dict[Purpose, x509.Certificate]:
        """Answer PKCS #10 or CRMF, given as a file or its content. `purposes` override the keys' usages, in order."""
        source = "the request" if isinstance(request, bytes) else os.fspath(request)
        encoded = pem.decode_request(request, source) if isinstance(request, bytes) else pem.read_request(Path(request))
        if unknown := [each for each in purposes if each not in tuple(Purpose)]:
            raise VcardError(f"{unknown[0]!r} is no purpose; choose one of {', '.join(Purpose)}")
        return sm_pki.answer(self._pki, encoded, source, [Purpose(each) for each in purposes], self._generation)

    def operational_certificates(self, card: Card | str | os.PathLike[str]) -> dict[Purpose, x509.Certificate]:
        """Issue certificates for the operational keys of a module or its card file, under the name in its seals."""
        system = card.system if isinstance(card, Card) else _read_module(card)
        source = "the card" if isinstance(card, Card) else os.fspath(card)
        if system.dialect != "gateway":
            raise VcardError(f"{source} is of profile {system.profile}; give an smgw")
        objects = {each.name: each for each in system.root.walk()}
        keys = {}
        for purpose in Role.GATEWAY.purposes:
            pair = objects.get(f"Key.WAN_{purpose.name}")
            if not isinstance(pair, KeyPair) or pair.key is None:
                raise VcardError(
                    f"{source} has no Key.WAN_{purpose.name} yet; personalise it, or take stage=operational"
                )
            keys[purpose] = pair.key.public.native
        seal = objects.get("EF.GSCert_SIG")
        try:
            sealed = x509.load_der_x509_certificate(seal.body if isinstance(seal, TransparentFile) else b"")
        except (ValueError, x509.InvalidVersion):
            raise VcardError(f"{source} has no seal certificate to name it; use `vcard pki certify`") from None
        if not any(is_issued_by(sealed, ca) for ca in sm_pki.cas(self._pki)):
            raise VcardError(
                f"{source} was sealed by another PKI than that in {self._pki.location}; name it with --pki"
            )
        device_id = shapes.part(sealed.subject).removesuffix(f".{Role.GATEWAY}")
        return {purpose: self.certify(device_id, purpose, key) for purpose, key in keys.items()}

    def crl(self, *revoked: x509.Certificate) -> x509.CertificateRevocationList:
        """Return the sub-CA's CRL with these certificates, or the root's if it issued them. No record is kept."""
        for issuer in (self._chain.ca, self._chain.root):
            if all(is_issued_by(each, issuer.certificate) for each in revoked):
                return revocation_list(issuer, revoked)
        raise VcardError(
            f"a CRL takes only certificates of the sub-CA of root {self._generation}, or only that sub-CA; "
            "check --pki and --root"
        )


def _read_module(path: str | os.PathLike[str]) -> ObjectSystem:
    name = os.fspath(path)
    if name.partition(":")[0] in catalog.names() and not os.path.lexists(name):
        raise VcardError(
            f"operational certificates need a card file, since the profile {name} gives new keys each time; "
            "make one with `vcard new smgw module.json`, and name that"
        )
    return read_card_file(Path(path))
