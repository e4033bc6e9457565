"""The decks that fastspice runs: generated ones, and a user's edited one for each of many runs.

Every run has its own noise, and may have its own draw of the parts' errors, so every run has its
own generated deck. The user edited only one of them. To carry the edits over, three decks are
compared element by element, by name:

    original    what we wrote into the bundle
    edited      what the user made of that
    target      what we generate for this run

A value that the user left alone takes the target's. A value that the user changed gets the error of
the part that it replaces: it is scaled by target / original. So if we wrote 100 ohm, the user made
it 150, and this run draws 101, the run gets 151.5. An element that the user added stays as it is,
and one that the user removed stays out.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from circuitgen.design.design import Design
from circuitgen.netlist.netlist import Netlist
from circuitgen.support.errors import InputError
from circuitgen.support.units import ZERO_CELSIUS
from circuitgen.synthesis.synthesiser import synthesise
from parametron.running.deck_digest import deck_digest
from spice_runner.fastspice.reading.cards import Card
from spice_runner.fastspice.reading.commands import Commands
from spice_runner.fastspice.reading.deck import read_deck
from spice_runner.fastspice.reading.elements.element import Element
from spice_runner.fastspice.reading.flattening import FlatDeck, flatten

TESTBENCH = "testbench.cir"
_DRAWN_CARD_PARAMETERS = ("is", "bf", "ise", "cjo")
"""The parameters of a model card that get random errors in a draw."""
_SAME_VALUE = 1e-6
"""The fraction by which two values of a part may differ and still count as one."""


def generated_deck(netlist: Netlist) -> FlatDeck:
    texts = {Path(name): text for name, text in netlist.files().items()}
    return flatten(read_deck(Path(TESTBENCH), texts))


def _by_name(deck: FlatDeck) -> dict[str, Element]:
    return {element.name: element for element in deck.elements}


def _card_values(card: Card, deck: FlatDeck) -> dict[str, float]:
    """Return a card's values, with the deck's TNOM unless it has its own."""
    return {"tnom": deck.commands.options.tnom + ZERO_CELSIUS} | card.values


def _part_values(deck: FlatDeck) -> dict[tuple[str, str], float]:
    """Return the values of the machine without its testbench, by the element's name and the value's."""
    return {
        (element.name, key): value
        for element in deck.elements
        if element.statement.file.name != TESTBENCH
        for key, value in element.values.items()
    }


@dataclass(frozen=True, eq=False)
class EditedDeck:
    """A bundle's netlist with the user's edits. It needs no files, so it can be sent to a worker."""

    edited: FlatDeck
    original: FlatDeck
    """The deck as it was generated, before the edits."""

    @classmethod
    def read(cls, bundle: Path, netlist: Netlist) -> "EditedDeck":
        edited = flatten(read_deck(bundle / TESTBENCH))
        original = generated_deck(netlist)
        if (
            edited.commands.analysis != original.commands.analysis
            or edited.commands.options.temp != original.commands.options.temp
        ):
            raise InputError(
                f"The analysis or the temperature in {bundle / TESTBENCH} has been edited, but each run "
                "gets its own. Undo that, and use the settings time, steps_per_cycle and temperature."
            )
        return cls(edited, original)

    @cached_property
    def digest(self) -> str:
        """Return a hash that changes with every edit that changes the circuit."""
        return deck_digest(self.edited)

    @property
    def added(self) -> list[str]:
        """Return the names of the elements that the user added, whose tolerances are unknown."""
        original = _by_name(self.original)
        return [element.name for element in self.edited.elements if element.name not in original]

    def is_sized_as(self, design: Design) -> bool:
        """Return whether the unedited machine has the same part values as `design`."""
        own = _part_values(self.original)
        other = _part_values(generated_deck(Netlist(design)))
        if own.keys() != other.keys():
            return False
        return all(math.isclose(own[key], other[key], rel_tol=_SAME_VALUE) for key in own)

    def applied_to(self, netlist: Netlist) -> FlatDeck:
        """Return the deck of `netlist`, with the user's edits."""
        merge = _Merge(self, netlist)
        return FlatDeck(merge.target.title, merge.elements(), merge.commands(), self.edited.remarks)


class _Merge:
    """Carries the user's edits over to the deck of one run."""

    def __init__(self, edits: EditedDeck, netlist: Netlist) -> None:
        self._edited = edits.edited
        self._original = edits.original
        self.target = generated_deck(netlist)
        self._design = netlist.design

    def elements(self) -> list[Element]:
        edited = _by_name(self._edited)
        original = _by_name(self._original)
        target = _by_name(self.target)
        elements = []
        for name, element in edited.items():
            if name not in original:  # The user added it.
                elements.append(element)
            elif name in target:
                elements.append(self._element(element, original[name], target[name]))
        for name, element in target.items():
            if name not in original and name not in edited:  # Only this run has it.
                elements.append(element)
        # The simulator needs the elements of each block to stand together.
        by_block: dict[str, list[Element]] = {}
        for element in elements:
            by_block.setdefault(element.block, []).append(element)
        return [element for block in by_block.values() for element in block]

    def _element(self, edited: Element, original: Element, target: Element) -> Element:
        if edited.shape != original.shape:  # It is another kind of source now.
            return edited
        values = {key: value for key, value in target.values.items() if key not in original.values}
        values |= edited.values
        for key in edited.values.keys() & original.values.keys() & target.values.keys():
            if edited.values[key] == original.values[key]:
                values[key] = target.values[key]
            elif original.values[key]:
                values[key] = edited.values[key] * target.values[key] / original.values[key]
        card = edited.card
        if edited.card and original.card and target.card:
            card = self._card(edited.name, edited.card, original.card, target.card)
        formula = target.formula if edited.formula == original.formula else edited.formula
        return replace(edited, values=values, card=card, formula=formula)

    def _card(self, element: str, edited: Card, original: Card, target: Card) -> Card:
        """Return the model card of one element.

        We write our cards for the run's temperature, but the simulator scales a user's card itself.
        So a draw's error is the ratio of two of our cards at that temperature: drawn, and nominal.
        """
        values = _card_values(edited, self._edited)
        if edited.kind == original.kind and values == _card_values(original, self._original):
            return Card(target.kind, _card_values(target, self.target))
        exact = self._without_errors[element].card
        assert exact
        for key in _DRAWN_CARD_PARAMETERS:
            if key in values and exact.values.get(key):
                values[key] = values[key] * target.values[key] / exact.values[key]
        return Card(edited.kind, values)

    @cached_property
    def _without_errors(self) -> dict[str, Element]:
        """Return the elements that this run would have if every part had its nominal value."""
        settings = self._design.settings
        no_mismatch: dict[str, Any] = {
            key: 0.0 for key in settings.changed() if key.startswith("mismatch_")
        }
        exact = synthesise(self._design.problem, replace(settings, tolerances=False, **no_mismatch))
        return _by_name(generated_deck(Netlist(exact)))

    def commands(self) -> Commands:
        """Return the run's analysis and temperature, with the user's other options and `.ic` edits."""
        edited = self._edited.commands
        original = self._original.commands
        target = self.target.commands
        initial = {node: start for node, start in target.initial.items() if node in edited.initial}
        for node, start in edited.initial.items():
            if node not in original.initial or start.volts != original.initial[node].volts:
                initial[node] = start
        options = replace(
            edited.options, temp=target.options.temp, tolerances=target.options.tolerances
        )
        return replace(target, options=options, initial=initial, nodesets=edited.nodesets)
