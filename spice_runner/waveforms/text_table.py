"""Waveforms as tables of text: a heading, the columns' names, perhaps their units, then numbers."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.encodings import marked_encoding
from circuitgen.support.errors import InputError
from spice_runner.waveforms.columns import BLOCK_BYTES, Table, truncated
from spice_runner.waveforms.digits import READ_NODE, with_enough_digits

_MAX_HEADING = 1000
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?|[-+]?(nan|inf)", re.I)
# Comments, rules, empty rows, and the line with which Xyce closes its tables.
_NO_DATA = re.compile(r"\s*([#%*!]|//|;\s*[a-z]{4}|End of Xyce|[-=,;\"\s]*$)", re.I)
_TIME = re.compile(r"t|times?|timestamp|zeit|temps|seconds?|x-axis", re.I)
_NAME_AND_UNIT = re.compile(
    r"(v\(.*?\)|.+?)(?:\s*\((.*)\)|\s*\[(.*)\]|(?:\s+in\s+|\s*[/,]\s*|[_\s]+)([^\d()]+))?", re.I
)
_UNIT = re.compile(r"(.*?)(s|secs?|seconds?|v|volts?)", re.I)
# No waveform is in megaseconds or megavolts, so case does not matter. U+FFFD is a micro sign that
# was not in UTF-8.
_PREFIXES = {
    spelling: 10.0**-exponent
    for exponent, spellings in (
        (0, ""),
        (3, "m milli"),
        (6, "u \xb5 \u03bc micro \ufffd"),
        (9, "n nano"),
        (12, "p pico"),
        (15, "f femto"),
    )
    for spelling in spellings.split(" ")
}


def read_text_table(file: BinaryIO, origin: str) -> Table:
    encoding = marked_encoding(file.read(400)) or "utf-8"
    file.seek(0)
    text = io.TextIOWrapper(file, encoding, "replace")
    lines = [text.readline(BLOCK_BYTES).lstrip("\ufeff") for _ in range(_MAX_HEADING)]
    header, start, separator = _find_header(lines, origin)
    names, units = map(
        list, zip(*map(_name_and_unit, _cells(lines[header], separator)), strict=True)
    )
    for line in lines[header + 1 : start]:
        cells = _unit_cells(line, separator)
        if any(_scale(cell.split(":")[-1].strip(" ([")) for cell in cells if cell):
            units = _with_row_of_units(units, cells, names, origin)
    time_column = next((k for k, name in enumerate(names) if _TIME.fullmatch(name)), 0)
    scales = np.ones(len(names))
    for k, (name, unit) in enumerate(zip(names, units, strict=True)):
        if unit and (k == time_column or READ_NODE.fullmatch(name)):
            scales[k] = _known_scale(name, unit, "s" if k == time_column else "v", origin)
    order = [time_column, *range(len(names))]
    batches = itertools.chain([lines[start:]], iter(lambda: text.readlines(BLOCK_BYTES), []))
    rows = _rows(batches, lines[header:start], separator, len(names), origin)
    blocks = ((block * scales)[:, order] for block in rows)
    return with_enough_digits(Table(origin, ["time", *names], blocks))


def _cells(line: str, separator: str | None) -> list[str]:
    line = line.strip().lstrip("#%*!/ ") if _NO_DATA.match(line) else line.rstrip()
    if separator is None:
        # A unit in brackets belongs to the name before it, unless the row has only units.
        word = r"\S+" if line.lstrip()[:1] in "([" else r'"[^"]*"|\S+(?:\s+[(\[]\S*[)\]])?'
        return [cell.strip('"') for cell in re.findall(word, line)]
    try:
        cells = next(
            csv.reader([line.rstrip(separator + " ")], delimiter=separator, skipinitialspace=True),
            [],
        )
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _find_header(lines: list[str], origin: str) -> tuple[int, int, str | None]:
    """Return the index of the line of names, the index of the first line of numbers, and the separator."""
    for start, line in enumerate(lines):
        if _NO_DATA.match(line):
            continue
        for separator in (";", "\t", ",", None):
            cells = _cells(line, separator)
            if len(cells) < 2 or not all(map(_NUMBER.fullmatch, cells)):
                continue
            # Names may be separated by spaces above numbers that are separated by tabs.
            for name_separator, header in itertools.product(
                (separator, None) if separator == "\t" else (separator,), range(start)[::-1][:20]
            ):
                names = [_name_and_unit(cell)[0] for cell in _cells(lines[header], name_separator)]
                has_time = any(map(_TIME.fullmatch, names)) and not any(
                    map(_NUMBER.fullmatch, names)
                )
                # An oscilloscope may call its columns anything, but gives their units below.
                below = _unit_cells(lines[header + 1], name_separator)
                has_time |= len(below) == len(names) and _is_row_of_units(below, "s")
                if has_time and len(names) == len(cells) and not _is_units_not_names(names):
                    return header, start, name_separator
    raise InputError(
        f"{origin} is neither a raw file nor a table with a column named `time`. Give it a header "
        "row of time and the nodes' names, one for each column, above rows of plain numbers."
    )


def _unit_cells(line: str, separator: str | None) -> list[str]:
    """Return the line's cells, read as units. Siglent writes `Value` for volts."""
    cells = (cell.strip("()[]") for cell in _cells(line, separator))
    return ["V" if cell == "Value" else cell for cell in cells]


def _is_units_not_names(names: list[str]) -> bool:
    """Return whether a line that seems to name the time gives units, as `Second,Value,Value` does."""
    has_node = any(map(READ_NODE.fullmatch, names))
    return _is_row_of_units(names) or (bool(_scale(names[0], "s")) and not has_node)


def _is_row_of_units(cells: list[str], first: str = "") -> bool:
    """Return whether there are three or more cells, and all but at most one are units.

    If `first` is given, the first cell must be a multiple of that base unit.
    """
    units = sum(bool(_scale(cell)) for cell in cells)
    return units >= len(cells) - 1 > 1 and (not first or bool(_scale(cells[0], first)))


def _name_and_unit(cell: str) -> tuple[str, str]:
    """Return the name and the unit in a cell such as `time (us)`, `v(t1) [mV]`, `time/ns` or `t1_mV`."""
    if cell.startswith("Time Tags"):  # Keysight's Infiniium adds a channel in brackets.
        return "time", ""
    found = _NAME_AND_UNIT.fullmatch(cell)
    if found and (_TIME.fullmatch(found[1]) or READ_NODE.fullmatch(found[1])):
        unit = (found[2] or found[3] or found[4] or "").strip()
        # `t1_ref` is another node, but `t1 (dB)` is the node t1 in a unit that must be refused.
        if not found[4] or _scale(unit):
            return found[1], unit
    return cell, ""


def _with_row_of_units(
    units: list[str], cells: list[str], names: list[str], origin: str
) -> list[str]:
    cells[0] = cells[0].split(":")[-1].strip(" ([")
    given = cells + [""] * (len(units) - len(cells))
    clash = (
        old and new and _scale(old) != _scale(new) for old, new in zip(units, given, strict=False)
    )
    if len(given) > len(units) or any(clash) or any(map(READ_NODE.fullmatch, names[len(cells) :])):
        raise InputError(
            f"The units under the header of {origin} do not fit it. Give one for each column."
        )
    return [old or new for old, new in zip(units, given, strict=True)]


def _scale(unit: str, base: str = "") -> float | None:
    """Return the unit's size in seconds or volts, or None if it is unknown or not a multiple of `base`."""
    found = _UNIT.fullmatch(unit)
    if not found or not found[2].lower().startswith(base):
        return None
    return _PREFIXES.get(found[1].lower().strip())


def _known_scale(name: str, unit: str, base: str, origin: str) -> float:
    if scale := _scale(unit, base):
        return scale
    known = "s, ms, us, ns, ps or fs" if base == "s" else "V, mV or uV"
    raise InputError(f"{origin} gives {name} in the unit {unit[:20]!r}. Export it in {known}.")


def _rows(
    batches: Iterator[list[str]], heading: list[str], separator: str | None, width: int, origin: str
) -> Iterator[Floats]:
    # A paged listing repeats its header. Keysight writes times at which no channel has a sample.
    no_samples = (separator or "\0") * (width - 1)
    repeated = {line.strip() for line in heading}
    ending = f"{separator or ''} \t\r\n"
    for lines in batches:
        rows = [
            line.rstrip(ending)
            for line in lines
            if (line[:1].isdigit() or not (_NO_DATA.match(line) or line.strip() in repeated))
            and not (width > 2 and line.rstrip("\r\n").endswith(no_samples))
        ]
        if not rows:
            continue
        if separator != ",":
            rows = [row.replace(",", ".") for row in rows]
        if len(rows[-1].split(separator)) < width:
            raise truncated(origin, f"the row {rows[-1][:40]!r} lacks some of its columns")
        try:
            block = np.loadtxt(rows, delimiter=separator, quotechar='"', ndmin=2)
        except ValueError as error:
            cause = re.split(" at row|;", str(error))[0]
            raise InputError(f"{origin} is damaged ({cause}). Export it again.") from None
        if block.shape[1] != width:
            raise InputError(f"{origin} has rows that are longer than its header. Export it again.")
        yield block
