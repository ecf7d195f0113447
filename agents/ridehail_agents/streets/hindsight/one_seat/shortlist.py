"""Keeping the few best of many pairs."""

from ridehail_env.plumbing.arrays import FloatArray, IntArray, inner


@inner
def keep_least(keys: FloatArray, numbers: IntArray, extras: IntArray, key: float, number: int, extra: int) -> float:
    """Put an entry in its place in three lists that are sorted by key, dropping the last. Returns the new last key."""
    position = len(keys) - 1
    while position > 0 and keys[position - 1] > key:
        keys[position] = keys[position - 1]
        numbers[position] = numbers[position - 1]
        extras[position] = extras[position - 1]
        position -= 1
    keys[position] = key
    numbers[position] = number
    extras[position] = extra
    return keys[-1]  # type: ignore[no-any-return]


@inner
def scatter(one: int, other: int) -> float:
    """A number from 0 to 1 that looks random. Added to keys, it keeps similar rides from all listing the same few."""
    return ((one * 40503 + 1) * (other * 30011 + 7) >> 8 & 1023) / 1024
