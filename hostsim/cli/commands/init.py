"""`dualeh init`."""

import difflib
import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from hostsim.cli.commands import options
from hostsim.cli.terminal import print_json
from hostsim.errors import InputError
from hostsim.starters import starters
from hostsim.text import plain


def init(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="Without it, they are listed.")
    ] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="Where to write it. NAME by default.")
    ] = None,
    board: Annotated[
        str | None, typer.Option(metavar="NAME", help="Another board, where the list shows one.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Write a starting point: a design, a policy, a firmware project or a test suite."""
    offered = starters()
    if name is None:
        if as_json:
            print_json({"starting_points": {key: each.summary for key, each in offered.items()}})
        else:
            rows = [f"  {key}\n      {each.summary}" for key, each in offered.items()]
            print("\n".join(["`dualeh init NAME DIR` writes one of these:", "", *rows]))
        return
    folder = folder or Path(name)
    if board:
        name = f"{name} --board {board.lower()}"
    if name not in offered:
        nearest = difflib.get_close_matches(name.lower(), offered, n=1)
        hint = f" Did you mean {nearest[0]}?" if nearest else ""
        raise InputError(
            f"{name!r:.60} is not a starting point.{hint} They are {', '.join(offered)}."
        )
    files = {folder / inner: content for inner, content in offered[name].files().items()}
    _write_all_or_none(files)
    if as_json:
        print_json({"name": name, "folder": str(folder), "files": list(map(str, files))})
        return
    steps = [f"cd {shlex.quote(str(folder))}", *offered[name].first_commands]
    lines = [f"Wrote {len(files)} files to {folder}. Try:", "", *(f"  {step}" for step in steps)]
    print(plain("\n".join(lines)))


def _write_all_or_none(files: dict[Path, bytes]) -> None:
    if taken := [path for path in files if os.path.lexists(path)]:
        raise InputError(f"{taken[0]} exists, and `init` replaces nothing. Choose another folder.")
    written: list[Path] = []
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                written.append(path)
                file.write(content)
    except OSError as error:
        for each in written:
            each.unlink()
        raise InputError(f"cannot write {path}: {error.strerror}. Choose another folder.") from None
