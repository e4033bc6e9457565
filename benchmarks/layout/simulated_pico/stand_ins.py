"""Runs in MicroPython, in the folder of `controller.py`. It reads and writes lines of JSON.

The first that it reads is a statement to run. It writes each call of `machine` or `time`, and reads
the answer.
"""

import json
import sys


def call(*words):
    print("@" + json.dumps(words))
    answer = json.loads(sys.stdin.readline())
    if isinstance(answer, str):
        raise ValueError(answer)
    return answer


class Pin:
    IN = 0
    OUT = 1

    def __init__(self, gpio, mode=None, *, value=0):
        self.gpio = gpio
        if mode == Pin.OUT:
            call("make_output", gpio, value)

    def value(self, level=None):
        if level is None:
            return call("read", self.gpio)
        return call("write", self.gpio, level)


class PWM:
    def __init__(self, pin):
        self.gpio = pin.gpio

    def freq(self, hertz):
        call("set_pwm_frequency", self.gpio, hertz)

    def duty_u16(self, duty):
        call("set_pwm_duty", self.gpio, duty)


class ADC:
    def __init__(self, pin):
        self.gpio = pin.gpio

    def read_u16(self):
        return call("convert", self.gpio)


class Machine:
    Pin = Pin
    PWM = PWM
    ADC = ADC

    @staticmethod
    def freq(hertz):
        call("set_system_clock", hertz)


class Time:
    @staticmethod
    def sleep_us(microseconds):
        call("sleep", microseconds)


sys.modules["machine"] = Machine
sys.modules["time"] = Time
sys.path.insert(0, ".")
exec(json.loads(sys.stdin.readline()))
