"""The page of commands, from the parser."""

import argparse
from collections.abc import Iterator

from tools.reference.markdown import page, table

from firmsweep.cli import _parser


def commands_page() -> str:
    (commands,) = (item for item in _parser()._actions if isinstance(item.choices, dict))
    listed = (
        (f"[`{name}`](#firmsweep-{name})", parser.description) for name, parser in commands.choices.items()
    )
    return page(
        "Commands",
        "the commands' own help",
        "`snakemake` [runs a study](../studies.md#running-it), and `firmsweep` does the rest. Each command takes "
        "`--help`, and `firmsweep --version` prints the version. Wrong input prints one message and exits with 2.",
        table(("Command", "Use it to"), listed),
        *(paragraph for name, parser in commands.choices.items() for paragraph in _command(name, parser)),
    )


def _command(name: str, parser: argparse.ArgumentParser) -> Iterator[str]:
    arguments = [item for item in parser._actions if item.dest != "help"]
    words = [_value(item) for item in arguments if not item.option_strings]
    words += ["[OPTIONS]"] if any(item.option_strings for item in arguments) else []
    yield f"## firmsweep {name}"
    yield f"`{' '.join(['firmsweep', name, *words])}`: {parser.description}."
    if arguments:
        yield table(("Argument", "Meaning"), ((_spelling(item), item.help) for item in arguments))


def _value(item: argparse.Action) -> str:
    word = item.metavar or ("|".join(item.choices) if item.choices else item.dest.upper())
    return {0: "", "?": f"[{word}]", "*": f"[{word} ...]", "+": f"{word} ..."}.get(item.nargs, word)


def _spelling(item: argparse.Action) -> str:
    return ", ".join(f"`{f'{flag} {_value(item)}'.strip()}`" for flag in item.option_strings or [""])
