"""The table `state`, as a matrix."""

from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np
import pandas
from numpy.typing import NDArray

from ._problems import UnknownName, known

OWN_COLUMNS = ("t", "row", "column", "re", "im")
SHOWN_VALUES = 12


def _only(frame: pandas.DataFrame, column: str, wanted: float | None) -> pandas.DataFrame:
    """The rows that have the value which is `wanted`, but for rounding."""
    if not isinstance(wanted, Real | None):
        raise UnknownName(f"give {column!r} as a number in atomic units, and not as {wanted!r}")
    values = frame[column].unique()
    if wanted is None and len(values) == 1:
        return frame
    if wanted is not None:
        nearest = values[np.abs(values - wanted).argmin()]
        if abs(nearest - wanted) <= 1e-6 * abs(wanted):
            return frame.loc[frame[column].isin([nearest])]
    listed = ", ".join(f"{value:.7g}" for value in values[:SHOWN_VALUES])
    more = ", …" if len(values) > SHOWN_VALUES else ""
    where = "as `t`" if column == "t" else "in `params`"
    raise UnknownName(
        f"give one of the values of {column!r} {where}; in atomic units, they are {listed}{more}"
    )


def density_matrix(
    frame: pandas.DataFrame, swept: Sequence[str], t: float | None, params: Mapping[str, float]
) -> NDArray[np.complex128]:
    for name in params:
        known(name, swept, "swept param of this stage called")
    for name in sorted(swept, key=lambda name: name not in params):
        frame = _only(frame, f"param_{name}" if name in OWN_COLUMNS else name, params.get(name))
    if "t" in frame:
        frame = _only(frame, "t", frame["t"].max() if t is None else t)
    elif t is not None:
        raise UnknownName("a steady state has no time; leave out `t`")
    size = frame["row"].max() + 1
    matrix = np.zeros((size, size), dtype=complex)
    matrix[frame["row"], frame["column"]] = frame["re"] + 1j * frame["im"]
    return matrix
