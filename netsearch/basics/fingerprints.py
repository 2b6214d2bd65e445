"""Checksums of data, and fingerprints of networks. Stored runs hold both, so neither function may change."""

import hashlib
from collections.abc import Sequence

_WORD, _MERSENNE = (1 << 64) - 1, (1 << 61) - 1
_PRIME_1, _PRIME_2, _PRIME_5 = 11400714785074694791, 14029467366897019727, 2870177450012600261
_LENGTH_SALT = _PRIME_5 ^ 3527539


def fingerprint(numbers: Sequence[int]) -> int:
    """A signed 64-bit digest by the rounds of xxHash, with the constants that the checkpoints of format 1 had."""
    mixed = _PRIME_5
    for number in numbers:
        mixed = mixed + (number % _MERSENNE if number >= 0 else -(-number % _MERSENNE)) * _PRIME_2 & _WORD
        mixed = (mixed << 31 | mixed >> 33) * _PRIME_1 & _WORD
    mixed = mixed + (len(numbers) ^ _LENGTH_SALT) & _WORD
    return mixed - (mixed >> 63 << 64)


def checksum(*parts: str | bytes) -> str:
    """The SHA-256 of the parts, end to end."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part.encode(errors="surrogateescape") if isinstance(part, str) else part)
    return digest.hexdigest()
