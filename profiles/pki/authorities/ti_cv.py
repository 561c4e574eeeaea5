"""The ELC CV hierarchy of the TI: two generations of the root, a CA under each, and link certificates both ways."""

from itertools import permutations

from cos.certificates.elc import ElcCertificate
from cos.model.access.conditions import FlagList, Flags
from profiles.pki import Pki
from profiles.pki.cv import CA_FLAGS, ROOT_FLAGS, CvIdentity, authority_name, holder_name, new_iccsn, read_certificate
from profiles.pki.validity import Validity, authority_period

GENERATIONS = (1, 2)

_AUTHORITY = "ti_cv"
_LETTERS = "DEVCX"
_TERMINAL_KEY = 0x0A


def root(pki: Pki, generation: int = 1) -> ElcCertificate:
    """Return a root's self-signed certificate."""
    return read_certificate(pki, _AUTHORITY, f"root-{generation}")


def ca(pki: Pki, generation: int = 1) -> CvIdentity:
    return CvIdentity.read(pki, _AUTHORITY, f"ca-{generation}")


def links(pki: Pki) -> list[ElcCertificate]:
    """Return the certificates in which one root vouches for another."""
    return [read_certificate(pki, _AUTHORITY, f"link-{old}-{new}") for old, new in permutations(GENERATIONS, 2)]


def terminal(pki: Pki, *flags: int, validity: Validity = Validity.VALID) -> CvIdentity:
    """Return a new identity with these TI flags, to play a connector's or a card terminal's own module."""
    issuer = ca(pki)
    name = holder_name(_TERMINAL_KEY, bytes.fromhex(new_iccsn()))
    return issuer.issue(name, Flags.of(FlagList.TI, *flags), issuer.period.for_card(validity))


def create() -> dict[str, bytes]:
    period = authority_period()
    roots = {
        generation: CvIdentity.root(authority_name(_LETTERS, is_root=True, generation=generation), FlagList.TI, period)
        for generation in GENERATIONS
    }
    files: dict[str, bytes] = {}
    for generation, issuer in roots.items():
        name = authority_name(_LETTERS, is_root=False, generation=generation)
        files |= issuer.files(f"root-{generation}")
        files |= issuer.issue(name, Flags(FlagList.TI, CA_FLAGS), period).files(f"ca-{generation}")
    for old, new in permutations(GENERATIONS, 2):
        link = roots[old].certify(roots[new].name, roots[new].key.public, Flags(FlagList.TI, ROOT_FLAGS), period)
        files[f"link-{old}-{new}.cvc"] = link.encode()
    return files


def export(pki: Pki) -> dict[str, bytes]:
    stems = [f"{rank}-{generation}" for rank in ("root", "ca") for generation in GENERATIONS]
    stems += [f"link-{old}-{new}" for old, new in permutations(GENERATIONS, 2)]
    return {f"cv/{stem}.cvc": read_certificate(pki, _AUTHORITY, stem).encode() for stem in stems}
