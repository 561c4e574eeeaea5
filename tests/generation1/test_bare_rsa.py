"""The bare private operation, which goes through two of OpenSSL's padded signatures, against the public one."""

import random

import pytest

from cos.crypto.rsa import RsaPrivateKey


@pytest.mark.parametrize("bits", [1024, 1028, 2048])
def test_the_public_exponent_undoes_it(bits):
    key, draw = RsaPrivateKey.generate(bits), random.Random(bits)
    n = key.public.n
    special = [0, 1, 2, 3, n - 1, n - 2, n // 2, n // 3, key.p, key.q, 2**80, 2**100]
    of_any_length = [draw.getrandbits(length) for length in range(1, bits - 1, 37)]
    for value in [*special, *of_any_length, *(draw.randrange(n) for _ in range(100))]:
        root = key.raw(value.to_bytes(key.public.size))
        assert (len(root), pow(int.from_bytes(root), key.e, n)) == (key.public.size, value)
