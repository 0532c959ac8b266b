"""Numbers that stand for "no value"."""

from typing import Any

import numpy as np

from neuroevo.arrays import FloatArray
from neuroevo.data.names import quote
from neuroevo.data.reading.parsing import parse_number

_NINES = (99.9, 99.99, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999)
_LOW = (-9, -9.9, -9.99, -9.999, -99, -99.999, -777, -888, -7777, -8888, -32767, -32768, -9999999)
_USUAL = np.array([99, *_NINES, *(-code for code in _NINES), *_LOW, 32767, 9999999])
_FILL = 1e20  # netCDF and GIS fill values begin here


def mask_codes(name: str, values: FloatArray, given: list[Any] | None, notes: list[str]) -> None:
    """Set the codes to NaN: the given ones, or else the usual ones that lie far from the data."""
    suspects = _suspects(values)
    if given is None:
        codes = suspects
        if (values == -1).any() and np.mean(values == 0) < 0.9 and _only_negative(values, codes):
            notes.append(
                f"In {quote(name)}, -1 is the only negative value and was kept; "
                "if it marks a gap, set data.missing_codes=[-1]."
            )
    else:
        codes = [c if isinstance(c, int | float) else parse_number(str(c))[0] for c in given]
        if given and (kept := [code for code in suspects if code not in codes]):
            notes.append(f"In {quote(name)}, kept {_shown(kept)}: not in data.missing_codes.")
    found = np.isin(values, codes)
    if found.any():
        notes.append(
            f"In {quote(name)}, read {_shown(np.unique(values[found]).tolist())} as missing "
            f"({found.sum()} in all; data.missing_codes)."
        )
        values[found] = np.nan


def _shown(codes: list[float]) -> str:
    return ", ".join(f"{code:.10g}" for code in codes)


def _only_negative(values: FloatArray, codes: list[float]) -> bool:
    return set(np.unique(values[values < 0]).tolist()) - set(codes) == {-1}


def _suspects(values: FloatArray) -> list[float]:
    # Rounded to single precision, in which -99.99 often arrives.
    with np.errstate(over="ignore"):
        usual = np.isin(values.astype(np.float32), _USUAL.astype(np.float32))
    huge = np.abs(values) >= _FILL
    if len(np.unique(values[huge])) <= 2:
        usual |= huge
    if not usual.any():
        return []
    candidates = np.unique(values[usual]).tolist()
    others = values[~usual & ~np.isnan(values)]
    if not len(others):
        return [code for code in candidates if code <= -99]
    low, high = others.min(), others.max()

    def is_apart(code: float) -> bool:
        if code > 0:
            return bool(code > 3 * max(high, -low) and (code > 100 or (values == code).sum() > 1))
        if code > -99:
            return bool(low >= 0 and (values == code).sum() > 1)
        return bool(code < 1.5 * low)

    return [code for code in candidates if is_apart(code)]
