"""A Pico's pins, clocks and ADC, as its datasheet and MicroPython's port for it describe them."""

import json
import shutil
import subprocess
import threading
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.layout.simulated_pico.logic import LOGIC_HIGH, BenchError, Logic

MICROPYTHON = shutil.which("micropython")
AS_A_SCRIPT = "exec(open('controller.py').read(), {'__name__': '__main__'})"
"""What `mpremote run controller.py` does."""

_GPIO_PINS = (1, 2, 4, 5, 6, 7, 9, 10, 11, 12, 14, 15, 16, 17, 19, 20, 21, 22, 24, 25, 26, 27, 29)
PIN_OF_GPIO = dict(enumerate(_GPIO_PINS)) | {26: 31, 27: 32, 28: 34}
PLL_KHZ = {
    12_000 * feedback // (first * second)
    for feedback, first, second in product(range(16, 321), range(1, 8), range(1, 8))
    if 750 <= 12 * feedback <= 1600 and 12_000 * feedback % (first * second) == 0
}
_SAFE_SYSTEM_CLOCKS = (53e6, 133e6)
"""From 10% above USB's clock to the RP2040's rating."""
_MAX_PWM_PERIOD = 65_534
"""Beyond it MicroPython uses a fractional divider."""
_ADC_GPIOS = (26, 27, 28)
_CONVERSION_SECONDS = 2e-6
_ADC_NOISE = 2.8
"""In codes rms, which is the RP2040's 8.7 effective bits."""
_WIDE_CODES = np.array([512, 1536, 2560, 3584])
_WIDE_CODE_EXTRA = 9
"""The RP2040 has four codes that are about this much too wide (erratum E11)."""
_TIMEOUT = 900


class Pico:
    """Time passes only in sleeps and conversions, so a real Pico waits at least as long."""

    def __init__(self, logic: Logic, seed: int = 0) -> None:
        self.logic = logic
        self.system_clock = 125_000_000
        self._outputs: set[int] = set()
        self._periods: dict[int, int] = {}
        self._duties: dict[int, int] = {}
        self._random = np.random.default_rng(seed)
        self._adc_offset = self._random.uniform(-0.03, 0.03)
        self._adc_reference = LOGIC_HIGH * self._random.uniform(0.97, 1.03)

    def make_output(self, gpio: int, level: int) -> None:
        self._outputs.add(gpio)
        self.write(gpio, level)

    def write(self, gpio: int, level: int) -> None:
        if gpio in self._outputs:
            self.logic.drive(PIN_OF_GPIO[gpio], LOGIC_HIGH * level)

    def read(self, gpio: int) -> int:
        """A level between the two thresholds is read at random."""
        return int(self._volts(gpio) > self._random.uniform(0.8, 2.0))

    def convert(self, gpio: int) -> int | str:
        if gpio not in _ADC_GPIOS:
            return "Pin doesn't have ADC capabilities"
        self.logic.time += _CONVERSION_SECONDS
        ideal = 4096 * (self._volts(gpio) + self._adc_offset) / self._adc_reference
        ideal += _ADC_NOISE * self._random.normal()
        lost = np.clip(ideal - _WIDE_CODES, 0, _WIDE_CODE_EXTRA).sum()
        code = int(np.clip(ideal - lost, 0, 4095))
        return code << 4 | code >> 8

    def _volts(self, gpio: int) -> float:
        volts = self.logic.volts_on_pin(PIN_OF_GPIO[gpio])
        if not -0.3 < volts < LOGIC_HIGH + 0.3:
            raise BenchError(f"GPIO {gpio} has {volts:.2f} V.")
        return volts

    def sleep(self, microseconds: int) -> None:
        self.logic.time += 1e-6 * microseconds

    def set_system_clock(self, hertz: int) -> str | None:
        if hertz // 1000 not in PLL_KHZ:
            return "cannot change frequency"
        if not _SAFE_SYSTEM_CLOCKS[0] <= hertz <= _SAFE_SYSTEM_CLOCKS[1]:
            raise BenchError(f"A system clock of {hertz} Hz is not safe.")
        self.system_clock = hertz // 1000 * 1000
        self._update_clocks()
        return None

    def set_pwm_frequency(self, gpio: int, hertz: int) -> None:
        self._periods[gpio] = (self.system_clock + hertz // 2) // hertz
        if self._periods[gpio] >= _MAX_PWM_PERIOD:
            raise BenchError(f"A PWM of {hertz} Hz may jitter.")
        self._update_clocks()

    def set_pwm_duty(self, gpio: int, duty: int) -> None:
        self._duties[gpio] = duty
        self._update_clocks()

    def _update_clocks(self) -> None:
        for gpio, period in self._periods.items():
            high = round(self._duties.get(gpio, 0) * period / 65535)
            hertz = self.system_clock / period if 0 < high < period else 0.0
            self.logic.drive_clock(PIN_OF_GPIO[gpio], hertz)

    def run(self, folder: Path, statement: str = AS_A_SCRIPT) -> list[str]:
        """Run a statement in MicroPython, in the folder of `controller.py`. Return the printed lines."""
        command = [MICROPYTHON, Path(__file__).with_name("stand_ins.py")]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        printed = []
        with subprocess.Popen(command, cwd=folder, text=True, **pipes) as process:
            watchdog = threading.Timer(_TIMEOUT, process.kill)
            watchdog.start()
            try:
                print(json.dumps(statement), file=process.stdin, flush=True)
                for line in process.stdout:
                    if line.startswith("@"):
                        name, *arguments = json.loads(line[1:])
                        answer = getattr(self, name)(*arguments)
                        print(json.dumps(answer), file=process.stdin, flush=True)
                    else:
                        printed.append(line.rstrip())
            finally:
                watchdog.cancel()
        if process.returncode:
            raise BenchError("\n".join(["MicroPython failed:", *printed]))
        return printed
