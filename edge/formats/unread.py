"""Formats that are known and not read, so that a refusal can name them."""

import re
from pathlib import Path

from edge.errors import VigilError

_CONVERT = "convert it to EDF or CSV"
_UNISENS = "part of a Unisens recording, as movisens sensors make"
# How each begins, what it is, and what to do.
_FORMATS = (
    (rb"ALIVE\x00", "an ATC file from a Kardia", _CONVERT),
    (rb"(RIFF|RF64)....WAVE", "a WAV file", "save its samples as CSV, and give --rate HZ and --channel"),
    (rb".{0,3}<(.*<)?(\w+:)?unisens\b", _UNISENS, _CONVERT),
    (rb"\xd0\xcf\x11\xe0", "an old or locked Office file, such as XLS", "save it as XLSX or CSV"),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", _CONVERT),
    (rb"\x89HDF\r\n", "an HDF5 file", _CONVERT),
    (rb"PAR1\x15", "a Parquet file", "convert it to CSV"),
    (rb".{128}DICM", "a DICOM file", _CONVERT),
    (rb"ISHNE1\.0", "an ISHNE Holter file", _CONVERT),
    (rb"%PDF-", "a PDF", "export the recording as EDF or CSV"),
    (rb"7z\xbc\xaf|Rar!\x1a|BZh\d1AY|\xfd7zXZ|.{257}ustar", "an archive other than zip or gzip", "unpack it"),
    (rb"SQLite format 3\x00", "an SQLite file", "vigil analyze reads a Vigil log that is not packed"),
)


def refuse_known_format(path: Path, start: bytes) -> None:
    """Raises `VigilError` if the file, which begins with `start`, is in one of these formats."""
    for pattern, what, advice in _FORMATS:
        if re.match(pattern, start, re.DOTALL):
            raise VigilError(f"is {what}, which is not read; {advice}")
    if path.suffix.lower() == ".bin" and path.with_name("unisens.xml").is_file():
        raise VigilError(f"is {_UNISENS}, which is not read; {_CONVERT}")
