"""The five elliptic curves [N002.500; RFC 5639; FIPS 186-4]. All have prime order."""

from dataclasses import dataclass

from cryptography.hazmat.primitives.asymmetric import ec

from cos.crypto import CryptoError

Point = tuple[int, int]

_UNCOMPRESSED = b"\x04"


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """y² = x³ + ax + b over GF(p), with a generator of order n."""

    name: str
    oid: bytes
    pace_id: int
    size: int
    native: ec.EllipticCurve
    p: int
    a: int
    b: int
    n: int
    generator: Point

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> tuple[object, tuple[bytes]]:
        # Curves compare by identity, so a copy must be the original.
        return curve_by_oid, (self.oid,)

    def encode(self, point: Point) -> bytes:
        """P2OS [N000.400]."""
        x, y = point
        return _UNCOMPRESSED + x.to_bytes(self.size) + y.to_bytes(self.size)

    def decode(self, encoded: bytes) -> Point:
        """OS2P [N000.300]: only uncompressed points on this curve pass."""
        if len(encoded) != 1 + 2 * self.size or not encoded.startswith(_UNCOMPRESSED):
            raise CryptoError(f"a point on {self.name} is 04 and two coordinates of {self.size} bytes")
        x = int.from_bytes(encoded[1 : 1 + self.size])
        y = int.from_bytes(encoded[1 + self.size :])
        if x >= self.p or y >= self.p or (x**3 + self.a * x + self.b - y * y) % self.p:
            raise CryptoError(f"the point is not on {self.name}")
        return x, y

    def add(self, first: Point, second: Point) -> Point:
        """Return the sum, which must not be the point at infinity."""
        (x1, y1), (x2, y2) = first, second
        if x1 != x2:
            slope = (y2 - y1) * pow(x2 - x1, -1, self.p)
        elif y1 == y2:
            slope = (3 * x1 * x1 + self.a) * pow(2 * y1, -1, self.p)
        else:
            raise CryptoError("the sum is the point at infinity")
        slope %= self.p
        x = (slope * slope - x1 - x2) % self.p
        return x, (slope * (x1 - x) - y1) % self.p


def _number(*digits: str) -> int:
    return int("".join(digits), 16)


BRAINPOOL_P256 = Curve(
    name="brainpoolP256r1",
    oid=bytes.fromhex("2B2403030208010107"),
    pace_id=13,
    size=32,
    native=ec.BrainpoolP256R1(),
    p=0xA9FB57DBA1EEA9BC3E660A909D838D726E3BF623D52620282013481D1F6E5377,
    a=0x7D5A0975FC2C3057EEF67530417AFFE7FB8055C126DC5C6CE94A4B44F330B5D9,
    b=0x26DC5C6CE94A4B44F330B5D9BBD77CBF958416295CF7E1CE6BCCDC18FF8C07B6,
    n=0xA9FB57DBA1EEA9BC3E660A909D838D718C397AA3B561A6F7901E0E82974856A7,
    generator=(
        0x8BD2AEB9CB7E57CB2C4B482FFC81B7AFB9DE27E1E3BD23C23A4453BD9ACE3262,
        0x547EF835C3DAC4FD97F8461A14611DC9C27745132DED8E545C1D54C72F046997,
    ),
)
BRAINPOOL_P384 = Curve(
    name="brainpoolP384r1",
    oid=bytes.fromhex("2B240303020801010B"),
    pace_id=16,
    size=48,
    native=ec.BrainpoolP384R1(),
    p=0x8CB91E82A3386D280F5D6F7E50E641DF152F7109ED5456B412B1DA197FB71123ACD3A729901D1A71874700133107EC53,
    a=0x7BC382C63D8C150C3C72080ACE05AFA0C2BEA28E4FB22787139165EFBA91F90F8AA5814A503AD4EB04A8C7DD22CE2826,
    b=0x04A8C7DD22CE28268B39B55416F0447C2FB77DE107DCD2A62E880EA53EEB62D57CB4390295DBC9943AB78696FA504C11,
    n=0x8CB91E82A3386D280F5D6F7E50E641DF152F7109ED5456B31F166E6CAC0425A7CF3AB6AF6B7FC3103B883202E9046565,
    generator=(
        0x1D1C64F068CF45FFA2A63A81B7C13F6B8847A3E77EF14FE3DB7FCAFE0CBD10E8E826E03436D646AAEF87B2E247D4AF1E,
        0x8ABE1D7520F9C2A45CB1EB8E95CFD55262B70B29FEEC5864E19C054FF99129280E4646217791811142820341263C5315,
    ),
)
BRAINPOOL_P512 = Curve(
    name="brainpoolP512r1",
    oid=bytes.fromhex("2B240303020801010D"),
    pace_id=17,
    size=64,
    native=ec.BrainpoolP512R1(),
    p=_number(
        "AADD9DB8DBE9C48B3FD4E6AE33C9FC07CB308DB3B3C9D20ED6639CCA70330871",
        "7D4D9B009BC66842AECDA12AE6A380E62881FF2F2D82C68528AA6056583A48F3",
    ),
    a=_number(
        "7830A3318B603B89E2327145AC234CC594CBDD8D3DF91610A83441CAEA9863BC",
        "2DED5D5AA8253AA10A2EF1C98B9AC8B57F1117A72BF2C7B9E7C1AC4D77FC94CA",
    ),
    b=_number(
        "3DF91610A83441CAEA9863BC2DED5D5AA8253AA10A2EF1C98B9AC8B57F1117A7",
        "2BF2C7B9E7C1AC4D77FC94CADC083E67984050B75EBAE5DD2809BD638016F723",
    ),
    n=_number(
        "AADD9DB8DBE9C48B3FD4E6AE33C9FC07CB308DB3B3C9D20ED6639CCA70330870",
        "553E5C414CA92619418661197FAC10471DB1D381085DDADDB58796829CA90069",
    ),
    generator=(
        _number(
            "81AEE4BDD82ED9645A21322E9C4C6A9385ED9F70B5D916C1B43B62EEF4D0098E",
            "FF3B1F78E2D0D48D50D1687B93B97D5F7C6D5047406A5E688B352209BCB9F822",
        ),
        _number(
            "7DDE385D566332ECC0EABFA9CF7822FDF209F70024A57B1AA000C55B881F8111",
            "B2DCDE494A5F485E5BCA4BD88A2763AED1CA2B2FA8F0540678CD1E0F3AD80892",
        ),
    ),
)
NIST_P256 = Curve(
    name="secp256r1",
    oid=bytes.fromhex("2A8648CE3D030107"),
    pace_id=12,
    size=32,
    native=ec.SECP256R1(),
    p=0xFFFFFFFF00000001000000000000000000000000FFFFFFFFFFFFFFFFFFFFFFFF,
    a=0xFFFFFFFF00000001000000000000000000000000FFFFFFFFFFFFFFFFFFFFFFFC,
    b=0x5AC635D8AA3A93E7B3EBBD55769886BC651D06B0CC53B0F63BCE3C3E27D2604B,
    n=0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551,
    generator=(
        0x6B17D1F2E12C4247F8BCE6E563A440F277037D812DEB33A0F4A13945D898C296,
        0x4FE342E2FE1A7F9B8EE7EB4A7C0F9E162BCE33576B315ECECBB6406837BF51F5,
    ),
)
NIST_P384 = Curve(
    name="secp384r1",
    oid=bytes.fromhex("2B81040022"),
    pace_id=15,
    size=48,
    native=ec.SECP384R1(),
    p=0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEFFFFFFFF0000000000000000FFFFFFFF,
    a=0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEFFFFFFFF0000000000000000FFFFFFFC,
    b=0xB3312FA7E23EE7E4988E056BE3F82D19181D9C6EFE8141120314088F5013875AC656398D8A2ED19D2A85C8EDD3EC2AEF,
    n=0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFC7634D81F4372DDF581A0DB248B0A77AECEC196ACCC52973,
    generator=(
        0xAA87CA22BE8B05378EB1C71EF320AD746E1D3B628BA79B9859F741E082542A385502F25DBF55296C3A545E3872760AB7,
        0x3617DE4A96262C6F5D9E98BF9292DC29F8F41DBD289A147CE9DA3113B5F0B8C00A60B1CE1D7E819D7A431D7C90EA0E5F,
    ),
)

BRAINPOOL = (BRAINPOOL_P256, BRAINPOOL_P384, BRAINPOOL_P512)
CURVES: dict[str, Curve] = {curve.name: curve for curve in (*BRAINPOOL, NIST_P256, NIST_P384)}


def curve_by_oid(oid: bytes) -> Curve:
    """Return the curve that the content of an OBJECT IDENTIFIER names."""
    for curve in CURVES.values():
        if curve.oid == oid:
            return curve
    raise CryptoError(f"no supported curve has the object identifier {oid.hex().upper()}")


def curve_by_pace_id(pace_id: int) -> Curve:
    """Return the curve with this standardised domain parameter identifier [TR-03110-3 A.2.1.1]."""
    for curve in CURVES.values():
        if curve.pace_id == pace_id:
            return curve
    raise CryptoError(f"no supported curve has the domain parameter identifier {pace_id}")
