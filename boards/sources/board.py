"""The C firmware as a library for a project of the user's own, laid out as the repository is."""

from pathlib import Path

from boards.catalog import Board
from boards.toolchain.c_library import c_files, top_level_file
from boards.toolchain.cache import cached_files
from boards.toolchain.contents import Contents

_TOP_LEVEL = ["CMakeLists.txt", "LICENSE", "library.json"]
_TOP_LEVEL += ["zephyr/CMakeLists.txt", "zephyr/module.yml"]


def build(contents: Contents) -> Path:
    members = {name: top_level_file(name) for name in _TOP_LEVEL}
    for name, data in c_files(contents, "user/policy.c").items():
        members[f"firmware/c/{name}"] = data
    return cached_files("sources", members)


_NO_FLASH = (
    "`sources` is C files, not an image. Write them into your project with "
    "`dualeh build sources -o DIR`, and flash what that project builds."
)
BOARDS = [Board("sources", "C files for your own project", build, _NO_FLASH)]
