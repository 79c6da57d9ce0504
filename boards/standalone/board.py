"""Two Unos with no host, each with a scenario's constants compiled in."""

from pathlib import Path

from boards.catalog import Board
from boards.toolchain.contents import Contents
from boards.toolchain.cross import cross_compile, sources_beside
from boards.uno import board as uno
from firmware.serving.protocol import ROLE_NAMES


def build(contents: Contents) -> Path:
    sources = [*sources_beside(__file__), uno.HEADER]
    return cross_compile("standalone", uno.ATMEGA328P, sources, contents)


BOARDS = [
    Board(
        f"standalone-{role}",
        f"Uno as {role.upper()}, with no host",
        build,
        uno.flash,
        build_tools=uno.ATMEGA328P.tools,
        flash_tools=(uno.AVRDUDE,),
        standalone_role=role,
    )
    for role in ROLE_NAMES
]
