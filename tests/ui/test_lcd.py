import pytest

from edge.config import PanelSettings
from edge.sim.hd44780 import EmulatedLcd
from edge.ui import lcd
from edge.ui.lcd import displayable
from tests.support import eventually


@pytest.fixture
def rig(monkeypatch):
    monkeypatch.setattr(lcd, "RETRY_S", 0.02)
    glass = EmulatedLcd()
    display = lcd.Display(lambda _: glass, PanelSettings())
    display.show(lcd.Frame("0123456789abcdef", "second"))
    display.settle()
    yield display, glass
    glass.responsive.set()
    display.close()


SHOWN = ("0123456789abcdef", "second          ")


def test_text_and_backlight_reach_the_glass(rig):
    display, glass = rig
    assert (glass.lines, glass.lit) == (SHOWN, True)
    display.show(lcd.Frame("0123", "2nd", lit=False))
    display.settle()
    assert (glass.lines, glass.lit) == (("0123".ljust(16), "2nd".ljust(16)), False)


def test_it_recovers_from_being_unplugged(rig):
    display, glass = rig
    glass.unplug()
    eventually(lambda: not display.working)
    glass.plug_in()
    eventually(lambda: glass.lines == SHOWN and display.working)


def test_it_recovers_from_garbling(rig, monkeypatch):
    display, glass = rig
    glass.garble()
    display.show(lcd.Frame("other", "text"))
    display.settle()
    assert glass.lines[0] != "other".ljust(16)
    monkeypatch.setattr(lcd, "REFRESH_S", 0.2)
    eventually(lambda: glass.lines == ("other".ljust(16), "text".ljust(16)))


@pytest.mark.parametrize(
    ("name", "shown"), [("Щербакова", "Shcherbakova"), ("Łukasz Sørø", "Lukasz Soro"), ("Νίκος", "Nikos")]
)
def test_names_in_other_scripts_are_transliterated(name, shown):
    assert displayable(name).strip() == shown
