"""Readout maps: how the measured bits of a network depend on the spins, and the way back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cirq_nativeswap.linalg import gf2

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
        """Returns spin bits that give the measured ones.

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
        shots, size = bits.shape[1], (bits.shape[1] + 7) // 8

        def vectors(rows: np.ndarray) -> list[int]:
            return [int.from_bytes(row.tobytes()) for row in np.packbits(rows, axis=1)]

        equations = zip((sum(1 << spin for spin in row) for row in self.rows), vectors(bits))
        values = gf2.solve(equations, self.spins, lambda count: vectors(coins(count)))
        packed = np.frombuffer(b"".join(value.to_bytes(size) for value in values), np.uint8)
        return np.unpackbits(packed.reshape(self.spins, size), axis=1, count=shots).view(np.int8)
