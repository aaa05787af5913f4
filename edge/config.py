"""Typed settings, read from TOML and from KEY=VALUE pairs."""

import difflib
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator
from pydantic.fields import FieldInfo

from edge.errors import VigilError

Profile = Literal["driver", "pilot", "rest"]

# The wired sensors' sections, and what the display calls each.
WIRED_PARTS = {
    "ads1294r": "WIRED ECG",
    "afe4490": "OXIMETER",
    "mcp3208": "BELT INPUT",
    "mr60bha2": "RADAR",
    "adxl345": "ACCELEROMETER",
}


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class EcgSettings(Section):
    detector: Literal["adaptive", "fixed", "decaying"] = Field("adaptive", description="How beats are found")
    decay_left: float = Field(
        0.3, gt=0, lt=1, description="Share of the decaying detector's threshold that is left after a second"
    )


class HeartSettings(Section):
    tachycardia_bpm: float = Field(150, ge=100, le=180, description="A rate from here up is a warning")
    bradycardia_bpm: float = Field(40, ge=30, le=60, description="A lower rate is a warning")
    ectopics_per_min: int = Field(10, ge=1, le=99, description="So many ventricular beats are an advisory")


class HrvSettings(Section):
    filter_a: float = Field(0.8, ge=0.5, le=0.99, description="Keep intervals that change by less than 1 - a")
    averaging: Literal["auto", 3, 5] = Field("auto", description="Intervals averaged before the shift tests")
    shift_n: int = Field(20, ge=6, le=299, description="Intervals in each sample of the shift tests")
    load_k_s: float = Field(1.1, ge=1, le=1.25, description="The personal k of load adequacy")


class OximeterSettings(Section):
    curve: tuple[float, ...] = Field(
        (), max_length=3, description="The probe's [a, b, c] in SpO2 = a + b R + c R^2; empty is uncalibrated"
    )
    warning_percent: float = Field(90, ge=70, le=95, description="A lower SpO2 is a warning")
    urgent_percent: float = Field(80, ge=50, le=94, description="A lower SpO2 is urgent")

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        a, b, c = (*self.curve, 0, 0, 0)[:3]
        if self.curve and not (b + c < 0 and b + 2 * c < 0 and 80 <= a + b / 2 + c / 4 <= 110):
            raise ValueError("curve must fall as R rises, and give 80 to 110 at R = 0.5")
        if self.urgent_percent >= self.warning_percent:
            raise ValueError("urgent_percent must be lower than warning_percent")
        return self


class BreathingSettings(Section):
    apnoea_rest_s: float = Field(
        20, ge=10, le=120, description="Rest profile: a longer pause wakes the sleeper"
    )
    apnoea_duty_s: float = Field(40, ge=10, le=120, description="Other profiles: a longer pause is an alarm")


class RadarSettings(Section):
    method: Literal["tracker", "spectrum"] = Field("tracker", description="spectrum is the published method")
    compensator: bool = Field(True, description="Cancel breathing and its multiples in the heart band")
    filter_window: Literal["blackmanharris", "bartlett", "boxcar"] = Field(
        "blackmanharris", description="The window of the published band-pass filters"
    )
    window_s: int = Field(20, ge=10, le=60, description="How much signal each spectrum is taken over")
    breathing_top_hz: float = Field(1.0, ge=0.5, le=1.0, description="The top of the breathing band")
    carrier_ghz: float = Field(
        24.125, ge=1, le=300, description="The carrier of a radar with I and Q outputs"
    )


class AlertnessSettings(Section):
    method: Literal["personal", "fixed"] = Field("personal", description="fixed is the published 60/100 rule")
    sensitivity: Literal["low", "normal", "high"] = Field(
        "normal", description="How often checks come, and how readily sleep is suspected"
    )
    checks: bool = Field(
        True, description="Driver profile: check on the timer too, not only on signs of sleep"
    )
    check_minutes: float = Field(
        20, ge=1, le=120, description="The longest time between checks; most come sooner"
    )
    pilot_button: bool = Field(
        False, description="Pilot profile: a button is within reach, so checks may come"
    )
    answer_s: float = Field(5, ge=2, le=30, description="The time to answer a check")
    duty_hours: float = Field(4, ge=0.01, le=24, description="Longer without a break is fatigue")
    break_minutes: float = Field(15, ge=1, le=45, description="A break this long starts the duty time afresh")
    sleep_below_bpm: float = Field(60, ge=20, le=250, description="Fixed rule: a lower rate is sleep")
    fatigue_above_bpm: float = Field(100, ge=20, le=250, description="Fixed rule: a higher rate is fatigue")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.sleep_below_bpm >= self.fatigue_above_bpm:
            raise ValueError("sleep_below_bpm must be lower than fatigue_above_bpm")
        return self


class AlarmSettings(Section):
    silence_s: float = Field(60, ge=5, le=120, description="How long a press silences an alarm that goes on")


class PanelSettings(Section):
    i2c_bus: int = Field(1, ge=0, description="The display's I2C bus")
    lcd_address: int = Field(0x27, ge=0x03, le=0x77, description="The display's address: 0x27, or 0x3F")
    lcd_charmap: Literal["A00", "A02"] = Field("A00", description="The display's character set")
    backlight: bool = Field(True, description="Keep the display lit; an alarm always lights it")
    knob_a_pin: int = Field(17, ge=0, le=27, description="GPIO of the encoder's A")
    knob_b_pin: int = Field(27, ge=0, le=27, description="GPIO of the encoder's B")
    knob_switch_pin: int = Field(16, ge=0, le=27, description="GPIO of the encoder's switch")
    knob_detent: Literal["full", "half"] = Field(
        "full", description="The encoder's cycle for each click; half if only every second click moves"
    )
    buzzer_pin: int = Field(12, ge=0, le=27, description="GPIO of the buzzer's transistor")
    check_volume: int = Field(
        100, ge=10, le=100, description="How loud a check is on a passive buzzer, in per cent"
    )
    buzzer: Literal["passive", "active"] = Field("passive", description="An active buzzer has its own tone")


class Ads1294rSettings(Section):
    enabled: bool = Field(True, description="Wired ECG is fitted")
    spi: str = Field("/dev/spidev0.0", description="Its SPI device, which must offer mode 1")
    ready_pin: int = Field(25, ge=0, le=27, description="GPIO of DRDY")
    reset_pin: int = Field(24, ge=0, le=27, description="GPIO of RESET")
    rate_hz: Literal[2000, 1000, 500] = Field(
        500, description="Samples a second; a higher rate steps down if it keeps losing samples"
    )
    gain: Literal[1, 2, 3, 4, 6, 8, 12] = Field(6, description="Gain of the ECG leads")
    leads: int = Field(2, ge=1, le=3, description="ECG leads, on inputs 2 to 4")
    right_leg_drive: bool = Field(True, description="Drive a reference electrode against hum")
    lead_off: bool = Field(True, description="Detect loose electrodes")
    breathing: bool = Field(True, description="Measure breathing by impedance, on input 1")


class Afe4490Settings(Section):
    enabled: bool = Field(True, description="The oximeter is fitted")
    spi: str = Field("/dev/spidev1.0", description="Its SPI device, on a bus of its own")
    ready_pin: int = Field(23, ge=0, le=27, description="GPIO of ADC_RDY")
    reset_pin: int = Field(22, ge=0, le=27, description="GPIO of RESET")
    red_led: Literal[1, 2] = Field(2, description="Which of the chip's LEDs is the red one")


class Mcp3208Settings(Section):
    enabled: bool = Field(True, description="The converter for analogue sensors is fitted")
    spi: str = Field("", description="Its SPI device; empty is spidev4.0 on a Pi 4 and spidev3.0 on a Pi 5")
    inputs: tuple[Literal["belt", "nasal", "radar_i", "radar_q", "unused"], ...] = Field(
        ("belt",), max_length=8, description="What is on CH0, CH1...: belt, nasal, radar_i, radar_q or unused"
    )

    @model_validator(mode="after")
    def _complete(self) -> Self:
        used = [name for name in self.inputs if name != "unused"]
        if not used or len(set(used)) < len(used):
            raise ValueError("inputs must name at least one sensor, and each only once")
        if ("radar_i" in used) != ("radar_q" in used):
            raise ValueError("inputs must have both radar_i and radar_q, or neither")
        return self


class Mr60bha2Settings(Section):
    enabled: bool = Field(False, description="The 60 GHz radar module is fitted")
    port: str = Field("", description="Its serial port; empty is ttyS0 on a Pi 4 and ttyAMA0 on a Pi 5")


class BluetoothSettings(Section):
    address: str = Field(
        "", pattern=r"^(([0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2})?$", description="The one sensor that is accepted"
    )
    name: str = Field(
        "", max_length=64, description="Its advertised name, by which it is known if its address changes"
    )
    protocol: Literal["epic", "polar", "heart_rate"] = Field("epic", description="What that sensor speaks")
    acceleration: bool = Field(False, description="Also stream a Polar H10's acceleration")


class Adxl345Settings(Section):
    enabled: bool = Field(False, description="The accelerometer is fitted")
    i2c_bus: int = Field(1, ge=0, description="Its I2C bus")
    address: Literal[0x53, 0x1D] = Field(0x53, description="83 (0x53), or 29 (0x1D) with ALT ADDRESS high")


class VehicleSettings(Section):
    enabled: bool = Field(False, description="Listen to the vehicle's CAN bus; the unit never transmits")
    interface: str = Field(
        "can0", pattern=r"^[\w.-]{1,15}$", description="Its SocketCAN link, which must be listen-only"
    )
    dbc: str = Field("", description="A DBC file for the four signals below; empty is J1939 and FMS")
    speed_signal: str = Field("", description="That file's name for the speed")
    steering_signal: str = Field("", description="For the steering wheel's angle")
    pedal_signal: str = Field("", description="For the accelerator")
    brake_signal: str = Field("", description="For the brake")
    activity_postpones: bool = Field(
        False,
        description="Let moving controls hold the wait for a check; lane keeping then passes for a driver",
    )


class AnswerButtonSettings(Section):
    enabled: bool = Field(False, description="A button on the wheel, the stick or the floor answers too")
    switch_pin: int = Field(26, ge=0, le=27, description="GPIO of that button, which closes to ground")


class MarkInputSettings(Section):
    enabled: bool = Field(False, description="Log each edge of an input, to line the log up with another")
    edge_pin: int = Field(13, ge=0, le=27, description="GPIO of that input, which is pulled up")


class LogSettings(Section):
    waveforms: bool = Field(True, description="Keep the raw signals too")
    keep_free_mb: int = Field(
        300, ge=10, description="Below this, offloaded logs go, and then waveforms stop"
    )


class OffloadSettings(Section):
    stick_key: str = Field("", description="If set, only sticks prepared with this key are offered a copy")


class Settings(Section):
    profile: Profile = Field("driver", description="Which alarms are on, and how fast they act")
    operator: str = Field("", max_length=64, description="Who wears the unit")
    operators: tuple[Annotated[str, Field(min_length=1, max_length=64)], ...] = Field(
        ("A", "B", "C", "D"), min_length=1, max_length=99, description="The names that the menu offers"
    )
    unit: str = Field(
        "", max_length=64, description="This unit's name; empty is one made up at its first start"
    )
    time_zone: str = Field(
        "", description="Of the menu's clock, as in \"Europe/Berlin\"; empty is the system's"
    )
    ecg: EcgSettings = EcgSettings()
    heart: HeartSettings = HeartSettings()
    hrv: HrvSettings = HrvSettings()
    oximeter: OximeterSettings = OximeterSettings()
    breathing: BreathingSettings = BreathingSettings()
    radar: RadarSettings = RadarSettings()
    alertness: AlertnessSettings = AlertnessSettings()
    alarms: AlarmSettings = AlarmSettings()
    log: LogSettings = LogSettings()
    offload: OffloadSettings = OffloadSettings()
    panel: PanelSettings = PanelSettings()
    ads1294r: Ads1294rSettings = Ads1294rSettings()
    afe4490: Afe4490Settings = Afe4490Settings()
    mcp3208: Mcp3208Settings = Mcp3208Settings()
    mr60bha2: Mr60bha2Settings = Mr60bha2Settings()
    bluetooth: BluetoothSettings = BluetoothSettings()
    adxl345: Adxl345Settings = Adxl345Settings()
    vehicle: VehicleSettings = VehicleSettings()
    answer_button: AnswerButtonSettings = AnswerButtonSettings()
    mark_input: MarkInputSettings = MarkInputSettings()

    @property
    def can_press(self) -> bool:
        """Whether the wearer has the knob or a button within reach."""
        return self.profile != "pilot" or self.alertness.pilot_button or self.answer_button.enabled

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError('is no known time zone; give one such as "Europe/Berlin" or "UTC"') from None

    @model_validator(mode="after")
    def _one_use_for_each_pin(self) -> Self:
        users: dict[int, str] = {}
        for key, pin in flatten(self.model_dump()).items():
            fitted = key.endswith("_pin") and getattr(getattr(self, key.split(".")[0]), "enabled", True)
            if fitted and users.setdefault(pin, key) != key:
                raise ValueError(f"{users[pin]} and {key} are both GPIO {pin}")
        return self


def setting_fields(section: type[Section] = Settings, prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every setting, by its dotted key."""
    for name, field in section.model_fields.items():
        if isinstance(field.default, Section):
            yield from setting_fields(type(field.default), f"{prefix}{name}.")
        else:
            yield prefix + name, field


def flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in tree.items():
        flat |= flatten(value, f"{prefix}{name}.") if isinstance(value, dict) else {prefix + name: value}
    return flat


def changed(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """A checked copy with new values under dotted keys."""
    known = dict(setting_fields())
    tree = settings.model_dump()
    for key, value in changes.items():
        if key not in known:
            raise VigilError(f"there is no setting {key!r}; the nearest is {_nearest_key(key, known)!r}")
        *sections, name = key.split(".")
        branch = tree
        for section in sections:
            branch = branch[section]
        branch[name] = value
    try:
        return Settings.model_validate(tree)
    except ValidationError as error:
        raise VigilError(_explain(error, known)) from None


def load_settings(path: str | Path | None = None, overrides: Mapping[str, Any] | None = None) -> Settings:
    """The defaults, then the TOML file, then `overrides` (dotted keys)."""
    settings = Settings() if path is None else read_settings_file(Path(path), Settings())
    return changed(settings, overrides or {})


def read_settings_file(path: Path, base: Settings) -> Settings:
    try:
        return changed(base, flatten(tomllib.loads(_read_text(path))))
    except OSError as error:
        raise VigilError(f"{path}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, VigilError) as error:
        raise VigilError(f"{path}: {error}") from None


def _read_text(path: Path) -> str:
    """Notepad may add a byte-order mark or save as UTF-16."""
    data = path.read_bytes()
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise VigilError("this is not UTF-8 text; save it again as UTF-8") from None


def _nearest(word: str, choices: Iterable[str]) -> str:
    return difflib.get_close_matches(word.lower(), list(choices), n=1, cutoff=0)[0]


def _nearest_key(key: str, known: Iterable[str]) -> str:
    in_another_section = [k for k in known if k.rpartition(".")[2] == key.rpartition(".")[2]]
    return _nearest(key, in_another_section or known)


def _explain(error: ValidationError, known: Mapping[str, FieldInfo]) -> str:
    problem = error.errors()[0]
    key = ".".join(str(part) for part in problem["loc"] if isinstance(part, str))
    message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if key not in known:
        return f"{key or 'settings'}: {message}"
    if problem["type"] == "literal_error":
        choices = [choice.strip("'") for choice in re.split(", | or ", problem["ctx"]["expected"])]
        message += f"; the nearest is {_nearest(str(problem['input']), choices)!r}"
    return f"{key} = {problem['input']!r}: {message}"
