import subprocess
import sys

import edfio
import numpy as np
import pytest

from edge.errors import VigilError
from edge.formats import open_recording

READ_AND_LIST_MODULES = (
    "import sys, pathlib, edge.formats as f; list(f.open_recording(pathlib.Path(sys.argv[1])).chunks());"
    "print(*sys.modules)"
)


@pytest.mark.parametrize(
    ("name", "needed"),
    [("rr.txt", {"edge.formats.text"}), ("r.edf", {"edfio"}), ("r.hea", {"wfdb", "pandas"})],
)
def test_a_file_loads_only_the_reader_that_it_needs(tmp_path, name, needed):
    (tmp_path / "rr.txt").write_text("800\n810\n")
    edfio.Edf([edfio.EdfSignal(np.arange(200.0), 200, label="ECG")]).write(tmp_path / "r.edf")
    (tmp_path / "r.hea").write_text("r 1 200 100\nr.dat 16 200/mV 16 0 0 0 0 ECG\n")
    (tmp_path / "r.dat").write_bytes(bytes(200))
    loaded = subprocess.check_output(
        [sys.executable, "-c", READ_AND_LIST_MODULES, tmp_path / name], text=True
    )
    heavy = {"wfdb", "edfio", "pandas", "scipy", "pyxdf", "fitdecode", "bioread", "openpyxl", "pynmea2"}
    assert (heavy | {"edge.formats.text"}) & set(loaded.split()) == needed


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.atc", b"ALIVE\0\0\0\4\0\0\0info", "Kardia"),
        ("a.wav", b"RIFF\n\0\0\0WAVEfmt ", "WAV"),
        ("unisens.xml", b'<?xml version="1.0"?>\n<unisens version="2.0">', "Unisens"),
        ("unisens.xml", b"<!--" + b" a long comment" * 50 + b"-->\n<unisens>", "Unisens"),
        ("ecg.bin", bytes(range(256)), "Unisens"),
        ("a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as XLSX"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, said):
    (tmp_path / "unisens.xml").touch()
    (tmp_path / name).write_bytes(content)
    with pytest.raises(VigilError, match=said):
        open_recording(tmp_path / name)
