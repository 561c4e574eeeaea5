"""Finds the primes of RSA-2048 keys, about three times as fast as `cryptography` does.

The library tests each prime 64 times, as if an adversary had chosen it. A random one needs far fewer rounds. The
exponentiations are those of the OpenSSL that Python's `hashlib` is linked to, since `pow` is twenty times slower.
"""

import ctypes
import math
import secrets
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import compress, islice

BITS = 1024
EXPONENT = 65537

_BYTES = BITS // 8
_TOP_BITS = 0b11 << BITS - 2  # So that the product of two has 2048 bits.
_ROUNDS = 6  # Five leave a random number of this size composite with a chance below 2^-100 [FIPS 186-4, table C.2].
_SIEVE_LIMIT = 1 << 14
_WINDOW = 2048  # Odd numbers in one sieve; one in 355 is prime.

Power = tuple[int, int, int]  # base, exponent, odd modulus


def is_available() -> bool:
    return _openssl() is not None


def new_prime() -> int:
    """Return a prime that fits `EXPONENT`. Each comes from a random start of its own, so no two are close."""
    while True:
        candidates = _sieved(secrets.randbits(BITS) | _TOP_BITS | 1)
        while len(pair := list(islice(candidates, 2))) == 2:
            # Fermat's test, to the base -2: OpenSSL's quick way takes only numbers of full length.
            for number, residue in zip(pair, _powers([(each - 2, each - 1, each) for each in pair]), strict=True):
                if residue == 1 and number % EXPONENT != 1 and is_prime(number):
                    return number


def is_prime(number: int) -> bool:
    """Miller and Rabin's test with random bases, for an odd number of at most `BITS` bits."""
    twos = ((number - 1) & (1 - number)).bit_length() - 1
    powers = [(2 + secrets.randbelow(number - 3), number >> twos, number) for _ in range(_ROUNDS)]
    return all(
        residue == 1 or any(pow(residue, 1 << squarings, number) == number - 1 for squarings in range(twos))
        for first in range(0, _ROUNDS, 2)
        for residue in _powers(powers[first : first + 2])
    )


def _sieved(start: int) -> Iterator[int]:
    """Yield the odd numbers from `start` on that have no small factor."""
    alive = bytearray([1]) * _WINDOW
    for prime in _small_primes():
        first = -(start % prime) * (prime + 1) // 2 % prime  # start + 2·first is a multiple
        if first < _WINDOW:
            alive[first::prime] = bytes((_WINDOW - 1 - first) // prime + 1)
    return compress(range(start, min(start + 2 * _WINDOW, 1 << BITS), 2), alive)


@cache
def _small_primes() -> list[int]:
    alive = bytearray([1]) * _SIEVE_LIMIT
    for factor in range(3, math.isqrt(_SIEVE_LIMIT) + 1, 2):
        alive[factor * factor :: factor] = bytes(len(alive[factor * factor :: factor]))
    return list(compress(range(3, _SIEVE_LIMIT, 2), alive[3::2]))


def _powers(pair: Sequence[Power]) -> list[int]:
    """Return two powers, which OpenSSL computes in the time of one where the processor has AVX-512."""
    libraries = _openssl()
    assert libraries is not None, "callers ask is_available"
    # A call that lets go of the interpreter may wait milliseconds to get it back, so only the long one does.
    brief, lengthy = libraries
    first, second = ([_pointer(brief.BN_bin2bn(n.to_bytes(_BYTES), _BYTES, None)) for n in (0, *each)] for each in pair)
    context = _pointer(brief.BN_CTX_new())
    try:
        if not lengthy.BN_mod_exp_mont_consttime_x2(*first, None, *second, None, context):
            raise ArithmeticError("OpenSSL could not compute a modular power")
        results = []
        for result in (first[0], second[0]):
            buffer = ctypes.create_string_buffer(_BYTES)
            brief.BN_bn2binpad(result, buffer, _BYTES)
            results.append(int.from_bytes(buffer.raw))
        return results
    finally:
        brief.BN_CTX_free(context)
        for number in (*first, *second):
            brief.BN_clear_free(number)


def _pointer(address: int | None) -> ctypes.c_void_p:
    if address is None:
        raise MemoryError
    return ctypes.c_void_p(address)


@cache
def _openssl() -> tuple[ctypes.PyDLL, ctypes.CDLL] | None:
    """Return the library, once holding the interpreter's lock and once not; None if Python hides it or it is old."""
    try:
        import _hashlib

        brief, lengthy = ctypes.PyDLL(_hashlib.__file__), ctypes.CDLL(_hashlib.__file__)
        brief.BN_bin2bn.restype = brief.BN_CTX_new.restype = ctypes.c_void_p
        lengthy.BN_mod_exp_mont_consttime_x2.restype = ctypes.c_int
    except (ImportError, AttributeError, OSError):
        return None
    return brief, lengthy
