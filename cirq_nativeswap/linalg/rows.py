"""Finding the equal rows of an array."""

import numpy as np


def distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the index of one example of each distinct row, and which of those each row equals."""
    # `np.unique` sorts strings of bytes much faster than rows.
    as_bytes = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel()
    return np.unique(as_bytes, return_index=True, return_inverse=True)[1:]
