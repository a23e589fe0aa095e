"""Readout maps: how the measured bits of a network depend on the spins, and the way back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

#: Spins, in rising order, that stand for the sum of their bits modulo 2.
Parity = tuple[int, ...]


class ReadoutMap(NamedTuple):
    """The matrix A over GF(2) for which `measured bits = A · spin bits`.

    Attributes:
        rows: For each measured bit, the spins whose parity it is. A SWAP network has one spin in
            each row, and the parity network up to two.
        spins: The number of spins, which is that of the columns of A.
    """

    rows: tuple[Parity, ...]
    spins: int

    def solve(self, bits: np.ndarray, coins: Callable[[int], np.ndarray]) -> np.ndarray:
        """Returns spin bits that give the measured ones, by Gaussian elimination.

        A row that is a sum of earlier rows says nothing new, and is not used. Where the rank of A
        is less than the number of spins, several bitstrings give the same measured bits. Then the
        spins that lead no row are free, and take random bits, which makes all equally likely.

        Args:
            bits: Zeros and ones, with a row for each measured bit and a column for each shot.
            coins: Given k, returns k rows of random bits with a column for each shot.

        Returns:
            An array with a row for each spin and a column for each shot.

        >>> readout = ReadoutMap(rows=((0, 1), (0, 1, 2)), spins=3)
        >>> readout.solve(np.array([[1], [0]]), lambda k: np.ones((k, 1), int)).ravel().tolist()
        [0, 1, 1]
        """
        # Each equation is kept under its lowest spin, and holds eight shots in a byte.
        equations: dict[int, tuple[frozenset[int], np.ndarray]] = {}
        for row, value in zip(self.rows, np.packbits(bits, axis=1)):
            terms = frozenset(row)
            while terms and (earlier := equations.get(min(terms))):
                terms, value = terms ^ earlier[0], value ^ earlier[1]
            if terms:
                equations[min(terms)] = terms, value
        shots = bits.shape[1]
        values = np.zeros((self.spins, (shots + 7) // 8), np.uint8)
        if free := [spin for spin in range(self.spins) if spin not in equations]:
            values[free] = np.packbits(coins(len(free)), axis=1)
        for spin in sorted(equations, reverse=True):
            terms, values[spin] = equations[spin]
            for other in terms - {spin}:
                values[spin] ^= values[other]
        return np.unpackbits(values, axis=1, count=shots).view(np.int8)
