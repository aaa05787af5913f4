"""An HD44780 display behind a PCF8574, decoded from the bytes on the I2C bus."""

import errno
import threading

RS, ENABLE, BACKLIGHT = 0x01, 0x04, 0x08
SPECIAL_CHARACTERS = {0x7E: "→", 0x7F: "←", 0xA5: "·", 0xDF: "°", 0xFF: "█"}


class EmulatedLcd:
    """Stands in for `smbus2.SMBus`."""

    def __init__(self, address: int = 0x27) -> None:
        self.address = address
        self.responsive = threading.Event()  # cleared, the bus hangs
        self.responsive.set()
        self.plug_in()

    def plug_in(self) -> None:
        """Power-on state: eight-bit mode, display off."""
        self._plugged = True
        self._pins = 0
        self._eight_bit = True
        self._high_nibble: int | None = None
        self._on = False
        self._text = bytearray(b" " * 128)
        self._glyphs = bytearray(64)
        self._memory, self._cursor = self._text, 0

    def unplug(self) -> None:
        self._plugged = False

    def garble(self) -> None:
        """A stray pulse on E, after which every nibble pairs with the wrong one."""
        self._latch(0x4, is_data=True)

    @property
    def lit(self) -> bool:
        return self._plugged and bool(self._pins & BACKLIGHT)

    @property
    def lines(self) -> tuple[str, str]:
        if not (self._plugged and self._on):
            return " " * 16, " " * 16
        top, bottom = ("".join(map(self._character, self._text[at : at + 16])) for at in (0x00, 0x40))
        return top, bottom

    def read_byte(self, address: int) -> int:
        self.responsive.wait()
        if address != self.address or not self._plugged:
            raise OSError(errno.EREMOTEIO, "Remote I/O error")
        return self._pins

    def write_byte(self, address: int, value: int) -> None:
        self.read_byte(address)
        if self._pins & ENABLE and not value & ENABLE:
            self._latch(self._pins >> 4, is_data=bool(self._pins & RS))
        self._pins = value

    def close(self) -> None:
        """The display keeps what it shows."""

    def _latch(self, nibble: int, is_data: bool) -> None:
        if self._eight_bit:
            byte = nibble << 4
        elif self._high_nibble is None:
            self._high_nibble = nibble
            return
        else:
            byte, self._high_nibble = self._high_nibble << 4 | nibble, None
        if is_data:
            self._memory[self._cursor % len(self._memory)] = byte
            self._cursor += 1
        else:
            self._command(byte)

    def _command(self, byte: int) -> None:
        if byte & 0x80:
            self._memory, self._cursor = self._text, byte & 0x7F
        elif byte & 0x40:
            self._memory, self._cursor = self._glyphs, byte & 0x3F
        elif byte & 0x20:
            self._eight_bit = bool(byte & 0x10)
        elif 0x08 <= byte <= 0x0F:
            self._on = bool(byte & 0x04)
        elif 0x01 <= byte <= 0x03:
            self._memory, self._cursor = self._text, 0
            if byte == 0x01:
                self._text[:] = b" " * 128

    def _character(self, code: int) -> str:
        if code >= 16:
            return SPECIAL_CHARACTERS.get(code, chr(code) if 0x20 <= code < 0x7E else "?")
        rows = self._glyphs[code % 8 * 8 :][:8]
        return " ▁▂▃▄▅▆▇█"[sum(row > 0 for row in rows)]
