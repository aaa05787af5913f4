"""With a public key in the settings, a stick holds nothing that its finder can read."""

import errno
import io
import shutil
import sqlite3
import subprocess
from contextlib import closing
from types import SimpleNamespace

import pyrage
import pytest

from edge import VigilError, load_settings
from edge.store import encryption, retention
from edge.store.home import Home
from edge.store.log import Log
from edge.store.offload import copying
from edge.store.offload.stick_watch import StickWatch
from edge.store.opening import open_log
from tests.shifts import Shift
from tests.support import eventually, vigil


@pytest.fixture
def field(tmp_path):
    home, key, settings = Home(tmp_path / "unit"), tmp_path / "study.key", tmp_path / "vigil.toml"
    settings.write_text('unit = "cab"\n' + vigil("study", "key", key).stdout)

    def offload(stick="stick", flags=("--config", settings)):
        (tmp_path / stick).mkdir(exist_ok=True)
        return vigil("offload", tmp_path / stick, "--data", home.folder, *flags)

    return SimpleNamespace(
        home=home,
        log=Shift().write(home.new_log()),
        key=key,
        offload=offload,
        stick=tmp_path / "stick",
        copies=tmp_path / "stick/VIGIL/cab",
    )


def seconds_in(path, key):
    with open_log(path, encryption.read_keys(key)) as ((stored,), _):
        return stored.whole_seconds


def test_a_stick_never_holds_a_log_in_the_clear_not_even_the_running_one(field, monkeypatch):
    field.offload(flags=("--set", "unit=cab"))  # from before there was a key
    running, snapshots, freeze = field.home.new_log(), [], copying._freeze
    monkeypatch.setattr(copying, "_freeze", lambda log, to: (snapshots.append(to), freeze(log, to)))
    with retention.claimed(running), closing(Log(running, write_ahead=True)) as log:
        Shift(2).add_to(log, until_t=50)
        assert field.offload().stdout.startswith("2 copied")
    names = [f"{field.log.name}.age", f"{running.name}.age"]
    assert sorted(path.name for path in field.copies.iterdir()) == [*names, "SHA256SUMS"]
    assert not any(b"Anna" in path.read_bytes() for path in field.copies.iterdir())
    assert snapshots == [field.home.snapshot] and not field.home.snapshot.exists()
    assert [seconds_in(field.copies / name, field.key) for name in names] == [600, 50]
    assert vigil("offload", field.stick, "--verify").exit_code == 0


@pytest.mark.skipif(not shutil.which("age"), reason="the age tool is not installed")
def test_the_age_tool_opens_a_copy(field):
    field.offload()
    opened = subprocess.check_output(
        ["age", "--decrypt", "-i", field.key, field.copies / f"{field.log.name}.age"]
    )
    assert opened == field.log.read_bytes()


def test_sticks_that_take_turns_get_a_log_once_until_the_key_changes(field):
    assert [field.offload(stick).stdout[:8] for stick in "abab"] == ["1 copied"] * 2 + ["0 copied"] * 2
    other = pyrage.x25519.Identity.generate().to_public()
    assert field.offload("a", ("--set", "unit=cab", "--set", f"offload.public_key={other}")).stdout[0] == "1"


@pytest.mark.parametrize("command", [["report"], ["export"], ["analyze"], ["study", "collect"]])
def test_commands_take_the_private_key_and_say_when_it_is_missing_or_wrong(
    field, tmp_path, monkeypatch, command
):
    monkeypatch.chdir(tmp_path)
    field.offload()
    vigil("study", "key", "other.key")
    copy = next(field.copies.glob("*.age"))
    for flags, cause in (
        ([], "with --key"),
        (["--key", "other.key"], "does not open"),
        (["--key", "vigil.toml"], "is no file of private"),
    ):
        result = vigil(*command, copy, *flags)
        assert (result.exit_code, result.stderr.count("\n"), cause in result.stderr) == (1, 1, True)
    result = vigil(*command, copy, "--key", field.key)
    assert (result.exit_code, result.stderr) == (0, "")


def test_a_log_that_was_left_open_on_a_dead_card_goes_with_its_write_ahead_file(field, monkeypatch):
    def refuse(*_):
        sqlite3.connect(field.home.folder / "absent/snapshot")

    with closing(Log(live := field.home.folder / "live", write_ahead=True)) as log:
        Shift(2).add_to(log, until_t=50)
        for ending in ("", "-wal"):
            shutil.copy(f"{live}{ending}", f"{field.log}{ending}")
    monkeypatch.setattr(retention, "mend", lambda _: None)
    monkeypatch.setattr(copying, "_freeze", refuse)
    field.offload()
    assert seconds_in(field.copies / f"{field.log.name}.age", field.key) == 50


def test_a_copy_that_is_cut_short_gives_what_came_before(field):
    field.offload()
    copy = next(field.copies.glob("*.age"))
    copy.write_bytes(copy.read_bytes()[:-10])
    with open_log(copy, encryption.read_keys(field.key)) as ((stored,), damage):
        assert "lost" in damage and stored.select("beats").fetchone()


@pytest.mark.parametrize("size", [100, 300_000])
def test_a_write_that_fails_is_never_taken_for_a_copy(size):
    def write(_):
        raise OSError(errno.ENOSPC, "full")

    with pytest.raises(OSError) as raised:
        encryption.encrypt(io.BytesIO(bytes(size)), write, str(pyrage.x25519.Identity.generate().to_public()))
    assert raised.value.errno == errno.ENOSPC


def test_a_private_key_is_kept_private(field):
    before = field.key.read_text()
    assert vigil("study", "key", field.key).exit_code == 1
    assert (field.key.read_text(), field.key.stat().st_mode & 0o77) == (before, 0)
    with pytest.raises(VigilError, match="no public age key") as raised:
        load_settings(None, {"offload.public_key": (private := before.split()[-1])})
    assert private not in str(raised.value)


def test_the_running_unit_encrypts_with_the_key_in_its_settings(field, tmp_path, monkeypatch):
    def plugged_in(home, name, key, _mount, _is_mounted, _eject, *rest):
        watch = StickWatch(home, name, key, field.stick, lambda: True, lambda: True, *rest)
        eventually(lambda: watch.status)
        watch.answer(copy=True)
        eventually(lambda: watch.status.stage == "done")
        return watch

    monkeypatch.setattr("edge.appliance.loop.StickWatch", plugged_in)
    field.stick.mkdir()
    flags = ("--data", field.home.folder, "--config", tmp_path / "vigil.toml", "--seconds", 1, "--speed", 0)
    assert vigil("run", "--simulate", "athlete", *flags).exit_code == 0
    assert [path.name for path in field.copies.glob("*.db*")] == [f"{field.log.name}.age"]
