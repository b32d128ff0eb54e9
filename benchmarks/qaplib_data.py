"""Reading QAPLIB (Burkard, Karisch and Rendl), for the tests and the benchmarks."""

from pathlib import Path

import numpy as np

# The costs of Zaslavskiy, Bach and Vert's PATH, from the drafts of Vogelstein et al.'s FAQ paper.
# Their table has the better of PATH and QPB, so esc16b and rou15, the two that QPB won, are left out.
PUBLISHED_PATH = {
    "chr12c": 18048, "chr15a": 19086, "chr15c": 16206, "chr20b": 5560, "chr22b": 8500, "rou12": 256320,
    "rou20": 778284, "tai10a": 152534, "tai15a": 419224, "tai17a": 530978, "tai20a": 753712,
    "tai30a": 1903872, "tai35a": 2555110, "tai40a": 3281830,
}  # fmt: skip
_BEST_KNOWN = {"kra32": 88_700}  # its .sln file gives an older cost


def instance(data: Path, name: str) -> tuple[np.ndarray, np.ndarray]:
    """The two matrices, the second shuffled."""
    n, *numbers = map(int, (data / "qaplib" / f"{name}.dat").read_text().split())
    A, B = np.reshape(numbers[-2 * n * n :], (2, n, n)).astype(np.float64)
    order = np.random.default_rng(0).permutation(n)
    return A, B[np.ix_(order, order)]


def best_known(data: Path, name: str) -> int:
    return _BEST_KNOWN.get(name) or int((data / "qaplib" / f"{name}.sln").read_text().split()[1])
