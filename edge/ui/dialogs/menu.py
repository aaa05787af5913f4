"""The menu that a long press opens."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from datetime import datetime
from enum import Enum
from typing import Any, Protocol, get_args

from edge.config import WIRED_PARTS, Settings, flatten
from edge.config.settings import Profile
from edge.records import Duty
from edge.ui.dialogs.clock import ask_time
from edge.ui.dialogs.parts import Dialog, choose, confirm, tell
from edge.ui.dialogs.self_check import show_results
from edge.ui.dialogs.sleepiness import ask_last_sleep, ask_rating
from edge.ui.dialogs.trials import perception_test, reaction_test
from edge.ui.lcd import Frame
from edge.ui.screens import centred
from edge.ui.tones import GO, MEANINGS, Tune, sample

BREAK_MINUTES = (5, 10, 15, 20, 30, 45, 60, 90, 120)
PROFILES = get_args(Profile)
RESULT_SHOWN_S = 5


class TimeOff(Enum):
    """What the time switched off was, as the display offers it."""

    WORK = "CONTINUE"
    BREAK = "HAD A BREAK"
    NEW_SHIFT = "NEW SHIFT"


class Sensor(Protocol):
    """A Bluetooth sensor that a scan found."""

    @property
    def address(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def protocol(self) -> str: ...


class Unit(Protocol):
    """What the panel can ask of the running unit. No call waits: slow work gives a `Future`."""

    @property
    def settings(self) -> Settings: ...
    @property
    def parts(self) -> Sequence[str]: ...
    @property
    def absent_parts(self) -> Sequence[str]: ...
    @property
    def shift_in_doubt(self) -> bool: ...
    def self_check(self) -> Future[Any]: ...
    def settle_shift(self, time_off: TimeOff) -> None: ...
    def part_gone(self, name: str) -> None: ...
    def local_time(self) -> datetime: ...
    def set_clock(self, local: datetime) -> Future[bool]: ...
    def change(self, changes: Mapping[str, object]) -> None: ...
    def command(self, name: str, value: str = "") -> None: ...
    def note(self, kind: str, detail: Mapping[str, object]) -> None: ...
    def scan(self) -> Future[Sequence[Sensor]]: ...
    def answer_offload(self, copy: bool) -> None: ...
    def shut_down(self) -> None: ...


class Menu:
    """The menu's items, each a dialog. `play` sounds the buzzer; `duty` gives the shift as it stands."""

    def __init__(self, unit: Unit, play: Callable[[Tune | None], None], duty: Callable[[], Duty]) -> None:
        self._unit, self._play, self._duty = unit, play, duty
        self._marks = 0

    def open(self, first: str = "MARK EVENT", *, break_advised: bool = False) -> Dialog[None]:
        """Lets the wearer pick one item and runs it. It starts at `first`, or at a break that was advised."""
        advised = {f"BREAK OF {self._enough_minutes} MIN": self._break_as_advised} if break_advised else {}
        first = next(iter(advised), first)
        items: dict[str, Callable[[], Dialog[None]] | None] = {
            **advised,
            "MARK EVENT": self._mark,
            "TAKE A BREAK": self._take_break,
            "LEAVING THE CAB": self._leave,
            "HOW SLEEPY?": self._rate,
            "LAST SLEEP": self._last_sleep,
            "OPERATOR": lambda: self._set("OPERATOR", "operator", self._unit.settings.operators),
            "PROFILE": self._profile,
            "NEW BASELINE": self._new_baseline,
            "PAIR SENSOR": self._pair,
            "SENSOR IS GONE": self._part_gone,
            "SELF-CHECK": self._self_check,
            "SET CLOCK": self._set_clock,
            "HEAR THE SOUNDS": self._hear_sounds,
            "SENSITIVITY": lambda: self._set(
                "SENSITIVITY", "alertness.sensitivity", ("low", "normal", "high")
            ),
            "BACKLIGHT": lambda: self._set("BACKLIGHT", "panel.backlight", (True, False)),
            "REACTION TEST": self._reaction,
            "PERCEPTION TEST": self._perception,
            "SHUT DOWN": self._shut_down,
            "EXIT": None,
        }
        barred_on_the_move = (
            self._reaction,
            self._perception,
            self._hear_sounds,
            self._take_break,
            self._break_as_advised,
            self._rate,
            self._last_sleep,
            self._leave,
            self._shut_down,
        )
        titles = list(items)
        at = yield from choose("MENU", titles, titles.index(first))
        item = items[titles[at]]
        if item in barred_on_the_move and self._duty().moving:
            yield from tell("NOT WHILE", "MOVING")
        elif item:
            yield from item()

    def _set(self, title: str, key: str, values: Sequence[str | bool]) -> Dialog[None]:
        """Lets the wearer pick one of `values` for the setting `key`."""
        now = flatten(self._unit.settings.model_dump())[key]
        shown = [value if isinstance(value, str) else "on" if value else "off" for value in values]
        shown = shown if key == "operator" else [text.upper() for text in shown]
        at = yield from choose(title, shown, values.index(now) if now in values else 0)
        if values[at] != now:
            self._unit.change({key: values[at]})
        yield from tell(title, shown[at])

    def _profile(self) -> Dialog[None]:
        """Lets the wearer pick a profile. One that ends the checks needs a standstill and a second press."""
        now = self._unit.settings.profile
        profile = PROFILES[
            (yield from choose("PROFILE", [each.upper() for each in PROFILES], PROFILES.index(now)))
        ]
        if profile not in (now, "driver"):
            if self._duty().moving:
                yield from tell("NOT WHILE", "MOVING")
                return
            profile = profile if (yield from confirm("END CHECKS?")) else now
        if profile != now:
            self._unit.change({"profile": profile})
        yield from tell("PROFILE", profile.upper())

    def _mark(self) -> Dialog[None]:
        self._marks += 1
        self._unit.note("mark", {"number": self._marks})
        yield from tell("EVENT MARKED", f"NUMBER {self._marks}")

    @property
    def _enough_minutes(self) -> int:
        """The shortest break on offer that starts the duty time afresh."""
        needed_s = max(self._duty().break_needed_s, 60 * self._unit.settings.alertness.break_minutes)
        return next(minutes for minutes in BREAK_MINUTES if 60 * minutes >= needed_s)

    def _take_break(self) -> Dialog[None]:
        usual = BREAK_MINUTES.index(self._enough_minutes)
        at = yield from choose("BREAK OF", [*(f"{each} MINUTES" for each in BREAK_MINUTES), "CANCEL"], usual)
        if at < len(BREAK_MINUTES):
            self._unit.command("break", str(BREAK_MINUTES[at]))
            yield from self._rate()

    def _break_as_advised(self) -> Dialog[None]:
        self._unit.command("break", str(self._enough_minutes))
        yield from self._rate()

    def _rate(self) -> Dialog[None]:
        yield from ask_rating(self._unit.command)

    def _last_sleep(self) -> Dialog[None]:
        last = self._duty().last_sleep
        yield from ask_last_sleep(self._unit.command, *last) if last else tell("SET THE CLOCK", "FIRST")

    def _leave(self) -> Dialog[None]:
        self._unit.command("away")
        yield from tell("NOT WATCHING", "PRESS WHEN BACK")

    def _part_gone(self) -> Dialog[None]:
        parts = list(self._unit.parts)
        at = yield from choose("TAKEN OUT", ["CANCEL", *(WIRED_PARTS[name] for name in parts)])
        if at:
            self._unit.part_gone(parts[at - 1])

    def _self_check(self) -> Dialog[None]:
        checking = self._unit.self_check()
        while not checking.done():
            yield Frame(*centred("CHECKING"))
        if error := checking.exception():
            yield from show_results([("FIX", "self-check", repr(error))])
        else:
            yield from show_results(checking.result())

    def _set_clock(self) -> Dialog[None]:
        if entered := (yield from ask_time(self._unit.local_time())):
            setting = self._unit.set_clock(entered)
            while not setting.done():
                yield Frame(*centred("SETTING CLOCK"))
            yield from tell("CLOCK", "IS SET" if not setting.exception() and setting.result() else "NOT SET")

    def _hear_sounds(self) -> Dialog[None]:
        tones, at = list(MEANINGS), 0
        while (at := (yield from choose("PLAY", [*MEANINGS.values(), "EXIT"], at))) < len(tones):
            self._play(sample(tones[at], self._unit.settings.panel.check_volume))
        self._play(None)

    def _new_baseline(self) -> Dialog[None]:
        if (yield from confirm("WIDE AWAKE?")):
            self._unit.command("new_baseline")
            yield from tell("LEARNING FOR", "5 MINUTES")

    def _pair(self) -> Dialog[None]:
        scan = self._unit.scan()
        while not scan.done():
            yield Frame(*centred("SCANNING", "WEAR THE SENSOR"))
        if scan.exception():
            yield from tell("BLUETOOTH", "DOES NOT WORK")
            return
        found = scan.result()
        names = [f"{sensor.name[:9]} {sensor.address[-5:]}" for sensor in found]
        at = yield from choose("PAIR WITH" if found else "NONE FOUND", [*names, "CANCEL", "NO SENSOR"])
        if at < len(found):
            self._unit.change(
                {
                    "bluetooth.address": found[at].address,
                    "bluetooth.name": found[at].name[:64],
                    "bluetooth.protocol": found[at].protocol,
                }
            )
            yield from tell("PAIRED", names[at])
        elif at > len(found):
            self._unit.change({"bluetooth.address": ""})

    def _reaction(self) -> Dialog[None]:
        result = yield from reaction_test(lambda: self._play(GO))
        self._unit.note("reaction_test", result)
        taken_s = result["reaction_s"]
        text = f"{1000 * taken_s:.0f} ms" if isinstance(taken_s, float | int) else "NO RESULT"
        yield from tell("REACTION", text, RESULT_SHOWN_S)

    def _perception(self) -> Dialog[None]:
        result = yield from perception_test()
        self._unit.note("perception_test", result)
        text = f"{result['shortest_ms']} ms" if result["shortest_ms"] else "NONE"
        yield from tell("SHORTEST SEEN", text, RESULT_SHOWN_S)

    def _shut_down(self) -> Dialog[None]:
        if (yield from confirm("SHUT DOWN?")):
            self._unit.shut_down()
