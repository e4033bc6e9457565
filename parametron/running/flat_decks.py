"""The decks that fastspice runs: generated ones, and edited ones with another run's noise and draw."""

import hashlib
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
from spice_runner.fastspice.reading.cards import Card
from spice_runner.fastspice.reading.deck import read_deck
from spice_runner.fastspice.reading.flattening import Element, FlatDeck, flatten

TESTBENCH = "testbench.cir"
_RANDOM_CARD_PARAMETERS = ("is", "bf", "ise", "cjo")
"""The parameters of a model card that get random errors in a draw."""


def generated_deck(netlist: Netlist) -> FlatDeck:
    texts = {Path(name): text for name, text in netlist.files().items()}
    return flatten(read_deck(Path(TESTBENCH), texts))


def _by_name(deck: FlatDeck) -> dict[str, Element]:
    return {element.name: element for element in deck.elements}


def _card_values(element: Element, deck: FlatDeck) -> dict[str, float]:
    nominal = {"tnom": deck.commands.nominal_celsius + ZERO_CELSIUS}
    return nominal | element.card.values if element.card else {}


def _rescaled(user: float, old: float, new: float) -> float:
    """Return the user's value, scaled as the generated value has changed from `old` to `new`."""
    return new if user == old else user * new / old if old else user


def _without_part_errors(design: Design) -> Design:
    no_mismatch: dict[str, Any] = {
        key: 0.0 for key in design.settings.changed() if key.startswith("mismatch_")
    }
    return synthesise(design.problem, replace(design.settings, tolerances=False, **no_mismatch))


@dataclass(frozen=True, eq=False)
class EditedDeck:
    """A bundle's netlist with the user's edits. It needs no files, so it can be sent to a worker."""

    edited: FlatDeck
    original: FlatDeck
    """The deck as it was generated, before the edits."""

    @classmethod
    def read(cls, bundle: Path, netlist: Netlist) -> "EditedDeck":
        deck = cls(flatten(read_deck(bundle / TESTBENCH)), generated_deck(netlist))
        user, generated = deck.edited.commands, deck.original.commands
        if (user.analysis, user.celsius) != (generated.analysis, generated.celsius):
            raise InputError(
                f"The analysis or the temperature in {bundle / TESTBENCH} has been edited, but each run "
                "gets its own. Undo that, and use the settings time, steps_per_cycle and temperature."
            )
        return deck

    @cached_property
    def digest(self) -> str:
        """Return a hash that changes with every edit that changes the circuit."""
        facts = [
            (
                e.name,
                e.nodes,
                e.others,
                e.values,
                e.shape,
                e.card and e.card[:2],
                e.formula and e.statement.text,
            )
            for e in self.edited.elements
        ]
        initial = {node: volts for node, (volts, _) in self.edited.commands.initial.items()}
        return hashlib.sha256(
            repr((facts, initial, self.edited.commands.gmin)).encode()
        ).hexdigest()

    @property
    def added(self) -> list[str]:
        """Return the names of the elements that the user added, whose tolerances are unknown."""
        generated = _by_name(self.original)
        return [element.name for element in self.edited.elements if element.name not in generated]

    def is_sized_as(self, design: Design) -> bool:
        """Return whether the unedited machine has the same part values as `design`."""
        one, other = (
            {
                (e.name, key): value
                for e in deck.elements
                if e.statement.file.name != TESTBENCH
                for key, value in e.values.items()
            }
            for deck in (self.original, generated_deck(Netlist(design)))
        )
        return one.keys() == other.keys() and all(
            math.isclose(one[k], other[k], rel_tol=1e-6) for k in one
        )

    def applied_to(self, netlist: Netlist) -> FlatDeck:
        """Return the deck of `netlist`, with the user's edits applied.

        Elements are matched by name. An edited element gets the random error of the part that it
        replaces, and an added element keeps its value.
        """
        target = generated_deck(netlist)
        old, new = _by_name(self.original), _by_name(target)
        nominal_elements: dict[str, Element] = {}

        def card(user: Element) -> Card | None:
            values, target_card = _card_values(user, self.edited), new[user.name].card
            if not user.card or not target_card or not old[user.name].card:
                return user.card
            if values == _card_values(old[user.name], self.original):
                return target_card._replace(values=_card_values(new[user.name], target))
            # Our cards are already scaled to the temperature, which the simulator does for the user's.
            nominal_elements.update(
                nominal_elements
                or _by_name(generated_deck(Netlist(_without_part_errors(netlist.design))))
            )
            nominal_values = _card_values(nominal_elements[user.name], target)
            drawn = values.keys() & nominal_values.keys() & set(_RANDOM_CARD_PARAMETERS)
            drawn_values = {
                key: values[key] * target_card.values[key] / nominal_values[key]
                for key in drawn
                if nominal_values[key]
            }
            return user.card._replace(values=values | drawn_values)

        def with_draw(user: Element) -> Element:
            before, after = old[user.name], new[user.name]
            if user.shape != before.shape:
                return user
            shared_keys = user.values.keys() & before.values.keys() & after.values.keys()
            values = {
                k: _rescaled(user.values[k], before.values[k], after.values[k]) for k in shared_keys
            }
            formula = after.formula if user.formula == before.formula else user.formula
            added = {k: value for k, value in after.values.items() if k not in before.values}
            return replace(
                user, values=added | user.values | values, card=card(user), formula=formula
            )

        edited = _by_name(self.edited)
        elements = [
            with_draw(e) if name in old else e
            for name, e in edited.items()
            if name in new or name not in old
        ]
        elements += [e for name, e in new.items() if name not in old and name not in edited]
        blocks = {
            block: position
            for position, block in enumerate(dict.fromkeys(e.block for e in elements))
        }

        user, generated = self.edited.commands, self.original.commands
        starts = {node: volts for node, (volts, _) in generated.initial.items()}
        initial = {
            node: given for node, given in user.initial.items() if given[0] != starts.get(node)
        }
        commands = replace(
            target.commands,
            initial={k: v for k, v in target.commands.initial.items() if k in user.initial}
            | initial,
            gmin=user.gmin,
            nominal_celsius=user.nominal_celsius,
        )
        return FlatDeck(target.title, sorted(elements, key=lambda e: blocks[e.block]), commands)
