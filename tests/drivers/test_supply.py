"""The question to the firmware, against a stand-in for the kernel that reads vchiq_ioctl.h's structures."""

import ctypes as c

import pytest

from edge.drivers import supply
from edge.drivers.health import BoardHealth

HANDLE = 0x1007


def structure(**fields):
    return type("Structure", (c.Structure,), {"_fields_": list(fields.items())})


Params = structure(fourcc=c.c_int, callback=c.c_void_p, user=c.c_void_p, version=c.c_short, oldest=c.c_short)
Create = structure(params=Params, is_open=c.c_int, is_vchi=c.c_int, handle=c.c_uint)
Element = structure(data=c.c_void_p, size=c.c_uint)
Queue = structure(handle=c.c_uint, count=c.c_uint, elements=c.POINTER(Element))
Dequeue = structure(handle=c.c_uint, blocking=c.c_int, size=c.c_uint, buffer=c.c_void_p)


def kernel(answer):
    steps = iter([(0, 0, None), (3, 2, Create), (1, 4, Queue), (3, 8, Dequeue)])

    def ioctl(_, request, argument=None):
        direction, number, kind = next(steps)
        assert request == direction << 30 | (c.sizeof(kind) if kind else 0) << 16 | 0xC4 << 8 | number
        given = kind and kind.from_buffer(argument)
        if kind is Create:
            assert (given.params.fourcc, given.params.version) == (0x47434D44, 1)
            assert given.is_open and given.is_vchi
            given.handle = HANDLE
        elif kind is Queue:
            assert (given.handle, given.count) == (HANDLE, 1)
            assert c.string_at(given.elements[0].data, given.elements[0].size) == b"get_throttled\0"
        elif kind is Dequeue:
            reply = bytes(4) + answer + b"\0"
            assert given.handle == HANDLE and given.blocking and given.size >= len(reply)
            c.memmove(given.buffer, reply, len(reply))
            return len(reply)
        return 0

    return ioctl


@pytest.fixture
def faults_after(monkeypatch, tmp_path):
    def after(answer):
        monkeypatch.setattr(supply.fcntl, "ioctl", kernel(answer))
        (tmp_path / "vchiq").touch()
        supply.mark_supply(tmp_path / "vchiq", tmp_path / "low")
        return list(BoardHealth(tmp_path, tmp_path / "low").faults())

    return after


def test_low_voltage_is_raised_while_the_firmware_says_so(faults_after):
    answers = (b"throttled=0x0", b"throttled=0x50005", b"throttled=0x50000", b"throttled=0xe000e")
    assert [faults_after(answer) for answer in answers] == [[], ["low_voltage"], [], []]


def test_a_refusal_is_not_taken_for_a_good_supply(faults_after):
    with pytest.raises(OSError, match="Command not registered"):
        faults_after(b'error=1 error_msg="Command not registered"')
