"""Damages a deck at random, in the ways that typing, pasting and truncation do, and in some worse ones."""

import re

_PIECES = (
    *"(){}'\"=,+-*/^?:;$.#\n\t\0\\",
    *("0", "-1", "1e999", "1e-320", "1e300", "nan", "inf", "1meg", "{1/0}", "{sqrt(-1)}", "٣", "é"),
    *(
        "\n+",
        "\n.ends",
        "\n.subckt s a",
        "\n.end",
        "\n.include deck.cir",
        "\n.param a=a",
        "\nX",
        "\n.model",
    ),
    *(
        "v(",
        "i(",
        "v(0)",
        "i(a,b)",
        "time",
        "pwl(",
        "sin(",
        "pulse(",
        "uic",
        "m=",
        "ic=",
        "area=",
        "params:",
    ),
    *("__import__('os').system('false')", "lambda: 0", "9" * 400, "(" * 400, "-" * 400),
)


def mutated(text, generator):
    for _ in range(generator.choice((1, 1, 2, 4))):
        words = re.split(generator.choice((r"(\s+)", r"(\W)", r"(\n)")), text)
        at, other = (generator.randrange(len(words)) for _ in range(2))
        words[at] = generator.choice(
            (
                "",
                words[other],
                words[at] * 2,
                generator.choice(_PIECES),
                words[at] + generator.choice(_PIECES),
            )
        )
        text = "".join(words)
    return text[: generator.randrange(len(text) + 1)] if generator.random() < 0.03 else text
