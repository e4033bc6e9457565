"""A hash of a deck's circuit, by which a study knows that its bundle has not changed.

Stored studies hold this hash, and go on only if it is the same. So what is hashed must stay as it is
for a deck that an earlier release read: anything newer is added only if the deck uses it.
"""

import hashlib
import math

from spice_runner.fastspice.devices.kinds import DEVICE_KINDS
from spice_runner.fastspice.reading.cards import Card
from spice_runner.fastspice.reading.elements.element import Element
from spice_runner.fastspice.reading.flattening import FlatDeck

_ALWAYS_HASHED = {
    "d": "is n rs isr nr ikf ikr cjo vj m fc tt bv ibv nbv tcv trs trs2 eg xti kf af",
    "q": (
        "is bf nf vaf ikf ise ne br nr var ikr isc nc nkf rb rbm irb re rc cje vje mje cjc vjc mjc "
        "xcjc cjs vjs mjs fc subs tf xtf vtf itf ptf tr xtb eg xti kf af c2 c4 "
        "trb1 trb2 trm1 trm2 trc1 trc2 tre1 tre2"
    ),
}
"""The parameters of a diode's and a transistor's card that are hashed even at their defaults, in order."""
_NOT_GIVEN = {"rbm": math.nan, "c2": 0.0, "c4": 0.0}


def _card_facts(card: Card) -> tuple[str, dict[str, float]]:
    values = _NOT_GIVEN | card.values
    defaults = DEVICE_KINDS[card.letter].cards[card.kind].defaults
    always = {name: values[name] for name in _ALWAYS_HASHED.get(card.letter, "").split()}
    given = {name: value for name, value in card.values.items() if value != defaults.get(name)}
    return card.kind, always | given


def _facts(element: Element) -> tuple[object, ...]:
    card = _card_facts(element.card) if element.card else None
    formula = element.statement.text if element.formula else None
    return (
        element.name,
        element.nodes,
        element.others,
        element.values,
        element.shape,
        card,
        formula,
    )


def deck_digest(deck: FlatDeck) -> str:
    options = deck.commands.options
    initial = {node: start.volts for node, start in deck.commands.initial.items()}
    facts: list[object] = [[_facts(element) for element in deck.elements], initial, options.gmin]
    if options.rshunt or options.cshunt:
        facts += [options.rshunt, options.cshunt]
    return hashlib.sha256(repr(tuple(facts)).encode()).hexdigest()
