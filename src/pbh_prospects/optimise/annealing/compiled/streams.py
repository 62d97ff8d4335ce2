"""Random numbers: one SplitMix64 stream (Steele, Lea & Flood 2014) for each chain."""

import hashlib

import numpy as np

from pbh_prospects.optimise.annealing.compiled.compiling import inlined

INCREMENT = np.uint64(0x9E3779B97F4A7C15)


def stream(*key: object) -> np.uint64:
    """The start of the stream for a key such as (seed, stage, problem, point, chain)."""
    digest = hashlib.blake2b(" ".join(map(str, key)).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@inlined
def draw(state: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The next state, and 64 random bits."""
    state += INCREMENT
    z = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, z ^ (z >> np.uint64(31))


@inlined
def field(bits: np.uint64, start: int, length: int) -> int:
    """`length` of the bits, from bit `start`, as an integer."""
    return int(np.int64(bits >> np.uint64(start))) & ((1 << length) - 1)


@inlined
def uniform(bits: np.uint64, start: int, length: int) -> float:
    """The same, as a number strictly between 0 and 1."""
    return (field(bits, start, length) + 0.5) / (1 << length)
