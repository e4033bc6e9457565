"""A board's clocks, reference and start: what they give the spins, and what they need from the builder."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from circuitgen.board.model import buses
from circuitgen.board.model.operating_point import BASE_DROP
from circuitgen.board.shared.own_sources import CLOCK_BUS, MAX_BUFFERED_SPINS, REFERENCE_BUS
from circuitgen.board.shared.power import FUSE_RATING
from circuitgen.board.values import PerSpin, built
from circuitgen.design.board import Board
from circuitgen.design.design import Design, board_of
from circuitgen.design.figure import Figure
from circuitgen.support.arrays import Floats
from circuitgen.support.units import format_quantity

CLOCK_CYCLES = 4
"""The cycles of the logic clock in one cycle of the carrier."""
_PRECHARGE_CURRENT = 0.16
"""The approximate current with which the start buffer charges the integrators, in amperes."""
_PRECHARGE_MARGIN = 1.72
"""The safety factor on the precharge time, for the buffer current's tolerance and the RC tail."""
_RECOVERY_TIME_CONSTANTS = 2.0
_FUSE_OHMS = {0.3: 3.0, 0.5: 1.0, 0.75: 0.45, 1.1: 0.21}
"""The most resistance of a fuse that has tripped before, by the amperes that it holds."""
_FUSE_MARGIN = 1.5
"""The least ratio of a fuse's rating to its current. A warm one holds a third less."""


def printed_clock(design: Design) -> float:
    """Return the logic clock's frequency before it is trimmed, in Hz."""
    frequency_factor = (1 + board_of(design).trim) * (1 + design.settings.clock_offset)
    return CLOCK_CYCLES * design.f0 / frequency_factor


def _carrier_note(design: Design) -> str:
    return f"The carrier is {format_quantity(printed_clock(design) / CLOCK_CYCLES, 'Hz')}."


@dataclass(frozen=True)
class Sources(ABC):
    board: Board

    reference_follows_supply: ClassVar[bool]
    start_edge: ClassVar[str]
    """The parameter that holds the rise time of the start pin."""

    @abstractmethod
    def pump_clock(self, omega: float, temperature: float) -> Floats:
        """Return half of v(ck,ckb) over one cycle. `omega` is the pump's angular frequency."""

    @abstractmethod
    def clock_resistance(self, temperature: float) -> float:
        """Return the pump clock's source resistance, as each driver sees it while all of them switch."""

    @abstractmethod
    def clock_middle(self) -> float:
        """Return the mean voltage of the pump clock."""

    @abstractmethod
    def reference_error(self, amplitude: float, omega: float, temperature: float) -> PerSpin:
        """Return what the reference's shape and size add to the amplitude that each loop holds."""

    @abstractmethod
    def start_swing(self) -> float:
        """Return the high level of the start signal where it reaches the spins."""

    @abstractmethod
    def precharge_time(self, charge: float) -> float:
        """Return the fewest seconds in which the start signal can put this charge on the integrators."""

    @abstractmethod
    def supply_currents(self) -> tuple[float, float]:
        """Return the amperes that the shared blocks draw from the positive and the negative supply."""

    def recovery_time(self) -> float:
        """Return the seconds in which the rails recover from the precharge. Bench supplies need none."""
        return 0.0

    def fuse_values(self, amperes: float) -> dict[str, float]:
        """Return the parameters of the fuses, if it has any to size, for rails that draw this much."""
        return {}

    def supply_figures(self, positive: float, negative: float) -> list[Figure]:
        """Return the datasheet's lines on what makes the rails, which draw these amperes."""
        return []

    @abstractmethod
    def figures(self, design: Design) -> list[Figure]:
        """Return the datasheet's lines on the signals that the builder must provide."""

    @abstractmethod
    def notes(self, design: Design, supplies: str, logic: str, first_step: str) -> tuple[str, ...]:
        """Return the top sheet's notes, given its sentences on the supplies and on the logic levels.

        `first_step` is what the bring-up must do before it raises start.
        """

    @abstractmethod
    def warnings(self) -> list[str]: ...

    def _shifter_current(self) -> float:
        return (self.start_swing() - BASE_DROP) / self.board.values["rstart"]


class OwnSources(Sources):
    """A divider and buffers on the board make them all from one logic clock."""

    reference_follows_supply = True
    start_edge = "tedge"
    trim_goal = "the test points m, above vee, add up to the least"

    def pump_clock(self, omega: float, temperature: float) -> Floats:
        return buses.pump_clock(self.board, omega, temperature)

    def clock_resistance(self, temperature: float) -> float:
        board = self.board
        follower = board.npn.emission_voltage(temperature) / buses.follower_current(
            board, CLOCK_BUS
        )
        return (follower + board.values["rdamp"]) * len(board.padding)

    def clock_middle(self) -> float:
        return buses.follower_level(self.board, CLOCK_BUS)

    def reference_error(self, amplitude: float, omega: float, temperature: float) -> PerSpin:
        board = self.board
        compensation = buses.detector_compensation_volts(board, amplitude, built(board, "Reven"))
        return buses.rectified_reference(board, omega, temperature) - compensation - amplitude

    def start_swing(self) -> float:
        values = self.board.values
        supply = values["vsupply"]
        divider_siemens = 1 / values["rpush"] + 1 / values["rsense"]
        base_current = supply / values["rsense"] - BASE_DROP * divider_siemens
        shifter_current = (supply - BASE_DROP) / values["rstart"]
        return supply - values["rfeed"] * (base_current + shifter_current)

    def precharge_time(self, charge: float) -> float:
        return _PRECHARGE_MARGIN * charge / _PRECHARGE_CURRENT

    def supply_currents(self) -> tuple[float, float]:
        values = self.board.values
        supply = values["vsupply"]
        positive = self._shifter_current() + supply / (values["rpush"] + values["rsense"])
        negative = self._shifter_current()
        for bus in (CLOCK_BUS, REFERENCE_BUS):
            base = buses.follower_level(self.board, bus) + BASE_DROP
            pull_down = (base + supply) / values[bus.pull_down.name]
            positive += (supply - base) / values[bus.series.name]
            negative += 2 * (buses.follower_current(self.board, bus) + pull_down)
        return positive, negative

    def figures(self, design: Design) -> list[Figure]:
        rise = self.board.values["trise"]
        return [
            Figure("logic clock", printed_clock(design), "Hz", "as printed; the bring-up trims it"),
            Figure("start rise time", rise, "s", "until the start buffer has lifted the loops"),
        ]

    def notes(self, design: Design, supplies: str, logic: str, first_step: str) -> tuple[str, ...]:
        clock = format_quantity(printed_clock(design), "Hz")
        return (
            f"{supplies} The bundle's datasheet.csv gives their currents.",
            f"{logic} A low start resets the spins, and a low clear the divider.",
            f"Clock: {clock}, adjustable by 12% either way in steps of 0.5%. {_carrier_note(design)}",
            f"Bring-up: {first_step}raise start, and set the clock where {self.trim_goal}.",
        )

    def warnings(self) -> list[str]:
        largest = max(self.board.values["cint"], self.board.values["cstart"])
        if self.board.series_of("capacitor").package(largest, 2).code:
            return []
        return [
            f"The integrators need {format_quantity(largest, 'F')}, more than the catalogue's series has. "
            "Put several in parallel, or raise `loop_speed`."
        ]


class RegulatedSources(OwnSources):
    """The same, on rails that the board's own regulators make."""

    trim_goal = "the voltage on trim is least"

    def supply_currents(self) -> tuple[float, float]:
        values = self.board.values
        positive, negative = super().supply_currents()
        regulator = values["vsupply"] / (values["rupper"] + values["rlower"])
        clear = values["vsupply"] / (values["rhigh"] + values["rlow"])
        return positive + regulator + clear, negative + regulator

    def recovery_time(self) -> float:
        return (
            _RECOVERY_TIME_CONSTANTS * self.board.values["resr"] * self.board.values["creservoir"]
        )

    def fuse_values(self, amperes: float) -> dict[str, float]:
        enough = [rating for rating in _FUSE_OHMS if rating >= _FUSE_MARGIN * amperes]
        rating = min(enough, default=max(_FUSE_OHMS))
        return {FUSE_RATING.name: rating, "rfuse": _FUSE_OHMS[rating]}

    def supply_figures(self, positive: float, negative: float) -> list[Figure]:
        values = self.board.values
        volts = values["vinput"]
        heat = (volts - values["vsupply"]) * max(positive, negative)
        return [
            Figure("input supply", volts, "V", "plus and minus this go on the power connector"),
            Figure("input power", volts * (positive + negative), "W", "with the regulators' loss"),
            Figure("regulator heat", heat, "W", "in the warmer of the two"),
        ]

    def notes(self, design: Design, supplies: str, logic: str, first_step: str) -> tuple[str, ...]:
        volts = format_quantity(self.board.values["vinput"], "V")
        inlet = f"Connect +{volts} to vccin and -{volts} to veein."
        return super().notes(design, f"{inlet} {supplies}", logic, first_step)


class OutsideSources(Sources):
    """Ideal sources behind connectors."""

    reference_follows_supply = False
    start_edge = "trise"

    def pump_clock(self, omega: float, temperature: float) -> Floats:
        return self.board.values["vclock"] * np.cos(buses.ANGLES)

    def clock_resistance(self, temperature: float) -> float:
        return 0.0

    def clock_middle(self) -> float:
        return self.board.values["vclockmid"]

    def reference_error(self, amplitude: float, omega: float, temperature: float) -> PerSpin:
        return 0.0

    def start_swing(self) -> float:
        return self.board.values["vlogic"]

    def precharge_time(self, charge: float) -> float:
        return 0.0

    def supply_currents(self) -> tuple[float, float]:
        return 0.0, self._shifter_current()

    def figures(self, design: Design) -> list[Figure]:
        values = self.board.values
        rise = values["trise"]
        series_farads = 1 / (1 / values["cstart"] + 1 / (values["cint"] + values.get("crest", 0.0)))
        start_current = design.n * series_farads * values["vlogic"] / rise
        reference_current = float(abs(design.field_conductance).sum() * 2 * design.amplitude)
        return [
            Figure("pump clock", values["vclock"], "V", "amplitude of each of two opposite phases"),
            Figure("pump clock's middle", values["vclockmid"], "V", "the DC level of both phases"),
            Figure("reference current", reference_current, "A", "at most, into the fields"),
            Figure("start rise time", rise, "s", "of the straight edge that starts a run"),
            Figure("start current", start_current, "A", "while it rises"),
        ]

    def notes(self, design: Design, supplies: str, logic: str, first_step: str) -> tuple[str, ...]:
        others = "The bundle's datasheet.csv gives the other sources."
        return supplies, f"{logic} {_carrier_note(design)} {others}"

    def warnings(self) -> list[str]:
        if len(self.board.padding) <= MAX_BUFFERED_SPINS:
            return []
        return [
            f"The clock's buffers drive up to {MAX_BUFFERED_SPINS} spins, so this board has ideal sources "
            "in their place. To build it, design a tree of such buffers."
        ]


def sources_of(board: Board) -> Sources:
    if not board.own_sources:
        return OutsideSources(board)
    return RegulatedSources(board) if board.revision >= 3 else OwnSources(board)
