"""A bare ATmega328P that lives on its harvest, with a scenario's constants compiled in."""

import re
from dataclasses import replace
from pathlib import Path

from boards.catalog import Board
from boards.errors import NodeUnavailable
from boards.toolchain.contents import Contents
from boards.toolchain.cross import cross_compile, sources_beside
from boards.uno.board import ATMEGA328P
from firmware.serving.protocol import ROLE_NAMES

_CHIP = replace(ATMEGA328P, flags=(*ATMEGA328P.flags, "-UF_CPU", "-Wfatal-errors"))


def build(contents: Contents) -> Path:
    """The sources themselves say which scenarios they cannot serve."""
    try:
        return cross_compile("lowpower", _CHIP, sources_beside(__file__), contents)
    except NodeUnavailable as error:
        refusal = re.search('#error "(.*)"', str(error))
        raise NodeUnavailable(refusal[1] if refusal else str(error)) from None


_NO_FLASH = (
    "a bare chip has no boot loader. Write the image with `dualeh build`, and give it to avrdude "
    'with your programmer. The manual\'s page "A real node" has the fuses.'
)
BOARDS = [
    Board(
        f"lowpower-{role}",
        f"Low-power ATmega328P as {role.upper()}",
        build,
        _NO_FLASH,
        build_tools=_CHIP.tools,
        standalone_role=role,
        plain_header=True,
    )
    for role in ROLE_NAMES
]
