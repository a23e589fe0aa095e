"""Linear algebra over GF(2). A vector is a whole number, whose bit i is its entry i."""

from collections.abc import Callable, Iterable, Iterator


def members(vector: int) -> Iterator[int]:
    """Yields the places of a vector's ones, in rising order."""
    while vector:
        lowest = vector & -vector
        vector ^= lowest
        yield lowest.bit_length() - 1


def solve(
    equations: Iterable[tuple[int, int]],
    size: int,
    free_values: Callable[[int], Iterable[int]] = lambda count: [0] * count,
) -> list[int]:
    """Returns the values of some unknowns, by Gaussian elimination. A value is a vector too.

    Args:
        equations: Each has the unknowns that it sums, as a vector, and the value of that sum. One
            that follows from earlier ones, or contradicts them, is not used.
        size: The number of unknowns.
        free_values: Given how many unknowns the equations leave free, returns their values.

    With unit vectors as the values, this inverts a matrix:

    >>> solve([(0b11, 0b01), (0b10, 0b10)], 2)
    [3, 2]
    """
    leading: dict[int, tuple[int, int]] = {}  # Each equation, under its lowest unknown.
    for unknowns, value in equations:
        while unknowns and (earlier := leading.get(next(members(unknowns)))):
            unknowns, value = unknowns ^ earlier[0], value ^ earlier[1]
        if unknowns:
            leading[next(members(unknowns))] = unknowns, value
    free = [k for k in range(size) if k not in leading]
    values = dict(zip(free, free_values(len(free)))) if free else {}
    for k in sorted(leading, reverse=True):
        unknowns, values[k] = leading[k]
        for other in members(unknowns ^ 1 << k):
            values[k] ^= values[other]
    return [values[k] for k in range(size)]
