"""Random streams that depend on the seed and a name alone, so that adding one changes no other.

The compiled streams are SplitMix64 (Steele, Lea and Flood 2014), whose n-th number is a function of n: they need no
state, no memory and no known length.
"""

import hashlib
import math

import numpy as np

from distsim.compiled import kernel

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


def stream_key(seed: int, kind: str, name: str) -> int:
    digest = hashlib.blake2b(f"{seed}/{kind}/{name}".encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


def generator(seed: int, kind: str, name: str) -> np.random.Generator:
    return np.random.default_rng(stream_key(seed, kind, name))


@kernel
def uniform(key: int, n: int) -> float:
    """The n-th number of a stream, in the open interval (0, 1)."""
    z = np.uint64(key) + np.uint64(n) * _STEP
    z = (z ^ (z >> np.uint64(30))) * _FIRST
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    z ^= z >> np.uint64(31)
    return (np.int64(z >> np.uint64(12)) + 0.5) / 2.0**52


@kernel
def normal(key: int, n: int) -> float:
    """The n-th standard normal number of a stream, by the Box-Muller transform."""
    return math.sqrt(-2.0 * math.log(uniform(key, 2 * n))) * math.cos(2.0 * math.pi * uniform(key, 2 * n + 1))
