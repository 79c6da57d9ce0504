"""`dualeh build`, and the arguments that `dualeh flash` shares with it."""

import filecmp
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boards.catalog import Board, all_boards, find_board
from boards.toolchain.cache import files_under
from boards.toolchain.contents import Contents
from hostsim import files
from hostsim.cli.commands import options
from hostsim.cli.terminal import claim_outputs, print_json
from hostsim.errors import InputError
from hostsim.text import plain

if TYPE_CHECKING:
    from hostsim.plan.plan import Plan

IMAGE = files.Kind("an image", precious=True, binary=True)  # it has no mark to be known by

BoardName = Annotated[str, typer.Argument(metavar="BOARD", help=f"{', '.join(all_boards())}.")]
Pulses = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=1,
        max=65_535,
        help="Stand-alone: the pulses in a slot of the largest harvest. 1 unless given.",
    ),
]


def build(
    name: BoardName,
    scenario_file: options.ScenarioFile = None,
    settings: options.Settings = None,
    policy: options.Policy = None,
    pulses: Pulses = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="PATH", help="Write here, not to dualeh-BOARD.*"),
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Build a board's image or the C sources. Only the stand-alone images take a scenario."""
    image = make_image(find_board(name), scenario_file, settings, policy, pulses)
    output = output or Path(f"dualeh-{name}{image.suffix}")
    copies = {output: image}
    if image.is_dir():
        if files.is_standard_output(output):
            raise InputError(f"the {name} image is a folder. Give -o the name of one.")
        copies = {output / path.relative_to(image): path for path in files_under(image)}
    changed = {target: source for target, source in copies.items() if not _same(source, target)}
    reads = [scenario_file, *files.named_files({"policy": policy})]
    # A folder is made only once nothing else is in the way.
    placed = [target for target in changed if target == output or os.path.isdir(target.parent)]
    claim_outputs([(target, IMAGE) for target in placed], force, as_json, reads)
    for folder in sorted(
        {up for each in changed for up in each.parents if up.is_relative_to(output)}
    ):
        _make_folder(folder)
    for target, source in changed.items():
        with files.writing(target) as file:
            file.write(source.read_bytes())
    if as_json:
        print_json({"board": name, "output": str(output), "files": list(map(str, copies))})
    else:
        print(plain(f"Wrote {files.shown(output)}"))


def make_image(
    board: Board,
    scenario_file: Path | None,
    settings: list[str] | None,
    policy: str | None,
    pulses: int | None,
) -> Path:
    if board.standalone_role is None:
        from hostsim.policies import BUILT_IN, find_policy

        if scenario_file or settings or pulses or policy in BUILT_IN:
            raise InputError(
                f"the {board.name} image takes no scenario, --set, built-in --policy or --pulses: "
                "one image serves every run. Give them to `dualeh run`, or build a stand-alone "
                "image."
            )
        return board.build(Contents(find_policy(policy).user if policy else None))
    from hostsim.loading import make_plan

    scenario = options.scenario_from(scenario_file, settings, {"policy.name": policy})
    return image_for(board, make_plan(scenario), pulses)


def image_for(board: Board, plan: "Plan", pulses: int | None = None) -> Path:
    from hostsim.codegen.config_header import c_header
    from hostsim.codegen.standalone import standalone_config

    assert board.standalone_role
    if not board.plain_header:
        config = standalone_config(plan, board.standalone_role, pulses or 1)
    elif pulses:
        raise InputError(f"{board.name} counts no pulses. Leave out --pulses.")
    else:
        config = f"{c_header(plan)}#define IS_TRANSMITTER {int(board.standalone_role == 'tx')}\n"
    user = plan.policy.user
    return board.build(Contents(user, () if user else (plan.policy.name,), config))


def _same(source: Path, target: Path) -> bool:
    is_file = os.path.isfile(target) and not files.is_standard_output(target)
    return is_file and filecmp.cmp(source, target, shallow=False)


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}.") from None
