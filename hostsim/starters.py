"""The starting points that `dualeh init` writes: the folders of examples/ that have a README.

What exists elsewhere is not copied into such a folder. Its `.parts.toml` says where each such part
goes: `[builds]` gives folders that `dualeh build` writes, and `[files]` gives source files.
"""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

from boards.catalog import find_board
from boards.toolchain.cache import members_of
from boards.toolchain.contents import Contents

_PACKAGE = Path(__file__).parent
# A wheel carries the checkout's examples/ inside this package.
EXAMPLES = (
    _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "examples"
)


@dataclass(frozen=True)
class Starter:
    folder: Path

    @property
    def summary(self) -> str:
        return self._readme().partition("\n")[0].lstrip("# ")

    @property
    def first_commands(self) -> list[str]:
        block = re.search(r"```sh\n(.*?)```", self._readme(), re.DOTALL)
        return block[1].splitlines() if block else []

    def files(self) -> dict[str, bytes]:
        """By their paths within the new folder."""
        found = {path.relative_to(self.folder): path for path in sorted(self.folder.rglob("*"))}
        own = {
            name.as_posix(): path.read_bytes()
            for name, path in found.items()
            if path.is_file() and not any(part.startswith((".", "__")) for part in name.parts)
        }
        return own | self._parts()

    def _parts(self) -> dict[str, bytes]:
        listing = self.folder / ".parts.toml"
        parts = tomllib.loads(listing.read_text(encoding="utf-8")) if listing.is_file() else {}
        files = {
            place: (_PACKAGE.parent / source).read_bytes()
            for place, source in parts.get("files", {}).items()
        }
        for place, board in parts.get("builds", {}).items():
            files |= members_of(find_board(board).build(Contents()), place)
        return files

    def _readme(self) -> str:
        return (self.folder / "README.md").read_text(encoding="utf-8")


def starters() -> dict[str, Starter]:
    """By what follows `dualeh init`. A folder NAME-BOARD is NAME for another board."""
    folders = sorted(path.parent for path in EXAMPLES.glob("*/README.md"))
    return {folder.name.replace("-", " --board "): Starter(folder) for folder in folders}
