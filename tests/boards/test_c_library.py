"""The C firmware in other people's builds: CMake, ESP-IDF, Zephyr and PlatformIO.

Neither ESP-IDF nor Zephyr is installed. Real CMake reads our files, and a few lines stand in for
their functions.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import version

import pytest
import yaml

from boards.catalog import find_board
from boards.toolchain.cache import FIRMWARE_C, run_tool
from boards.toolchain.contents import Contents
from tests.support import ROOT, dualeh, dualeh_json, needs

POLICY = ROOT / "examples" / "policy" / "policy.py"
SOME_CASES = ["--case", "*/exactly-half"]

# A node on bare messages. It names the serial layer too, so that a missing file cannot link.
MAIN = """
#include <unistd.h>
#include "dualeh_serial.h"
int main(void)
{
    static uint8_t request[256], reply[256];
    dualeh_node node;
    dualeh_serial serial;
    dualeh_message message;
    dualeh_node_init(&node, "mine", reply, sizeof reply, NULL);
    dualeh_serial_init(&serial, &node, request, NULL);
    for (size_t held = 0; read(0, request + held++, 1) == 1;) {
        if (dualeh_decode(&message, request, held, sizeof request) == DUALEH_INCOMPLETE)
            continue;
        if (write(1, reply, dualeh_node_handle(&node, request, held)) < 0)
            return 1;
        held = 0;
    }
    return 0;
}
"""
CORE_ALONE = """
#include "dualeh.h"
int main(void)
{
    dualeh_transmitter tx = {.battery = {.capacity = 99, .level = 42}, .policy = DUALEH_GREEDY};
    return (int)dualeh_transmitter_step(&tx, 0, true);
}
"""
PROJECT = """
cmake_minimum_required(VERSION 3.14)
project(mine C)
add_compile_options(-Wall -Wextra -Werror)
{}
add_executable(node node.c)
target_link_libraries(node dualeh::node)
add_executable(alone alone.c)
target_link_libraries(alone dualeh::core)
"""
FETCH = """
include(FetchContent)
FetchContent_Declare(dualeh SOURCE_DIR "{}")
FetchContent_MakeAvailable(dualeh)
"""


def cmake_project(folder, finding_dualeh):
    (folder / "CMakeLists.txt").write_text(PROJECT.format(finding_dualeh))
    (folder / "node.c").write_text(MAIN)
    (folder / "alone.c").write_text(CORE_ALONE)
    run_tool(["cmake", "-S", folder, "-B", folder / "build"])
    run_tool(["cmake", "--build", folder / "build"])
    return folder / "build"


def conforming_policies(program, *flags):
    report = dualeh_json("conform", f"exec:{shlex.quote(str(program))}", *flags)
    assert report["identity"]["build"] == "mine"
    return {case["case"].split("/")[1] for case in report["cases"] if case["status"] == "passed"}


@needs("cmake", "cc")
@pytest.mark.slow
def test_cmake_builds_the_written_sources_with_a_users_policy(tmp_path):
    dualeh("build", "sources", "-o", tmp_path / "the core", "--policy", POLICY)
    build = cmake_project(tmp_path, 'add_subdirectory("the core")')
    assert subprocess.run(build / "alone").returncode == 42
    assert conforming_policies(build / "node", "--policy", POLICY, "--case", "*/user/*") == {"user"}


@needs("cmake", "cc")
@pytest.mark.slow
def test_cmake_fetches_the_repository_and_can_leave_policies_out(tmp_path):
    choice = "target_compile_definitions(dualeh_core PUBLIC DUALEH_POLICIES=0x22)"
    choice += """
    get_directory_property(release DIRECTORY ${dualeh_SOURCE_DIR} DEFINITION dualeh_VERSION)
    file(WRITE ${CMAKE_BINARY_DIR}/release ${release})
    """
    build = cmake_project(tmp_path, FETCH.format(ROOT.as_posix()) + choice)
    assert conforming_policies(build / "node", *SOME_CASES) == {"greedy", "anchored"}
    assert (build / "release").read_text() == version("dualeh")


IDF_FIRST_PASS = """
macro(idf_component_register)
    message("registered")
    return()
endmacro()
include(${FOLDER}/CMakeLists.txt)
"""
IDF_SECOND_PASS = """
function(idf_component_register)
    cmake_parse_arguments(given "" "" "SRC_DIRS;INCLUDE_DIRS" ${ARGN})
    file(GLOB sources ${COMPONENT_DIR}/${given_SRC_DIRS}/*.c)
    add_library(component STATIC ${sources})
    target_include_directories(component PUBLIC ${given_INCLUDE_DIRS})
endfunction()
set(ESP_PLATFORM 1)
set(COMPONENT_DIR ${CMAKE_SOURCE_DIR}/dualeh)
add_subdirectory(${COMPONENT_DIR})
add_library(dualeh::node ALIAS component)
add_library(dualeh::core ALIAS component)
"""
ZEPHYR = """
add_library(zephyr_interface INTERFACE)
macro(zephyr_library_named name)
    set(current ${name})
    add_library(${name} STATIC)
    target_link_libraries(${name} PUBLIC zephyr_interface)
endmacro()
function(zephyr_library_sources)
    target_sources(${current} PRIVATE ${ARGN})
endfunction()
function(zephyr_include_directories folder)
    target_include_directories(zephyr_interface INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/${folder})
endfunction()
add_subdirectory(dualeh/%s)
add_library(dualeh::node ALIAS dualeh)
add_library(dualeh::core ALIAS dualeh)
"""


@needs("cmake")
def test_esp_idf_can_read_the_folder_as_a_script(tmp_path):
    (tmp_path / "first.cmake").write_text(IDF_FIRST_PASS)
    folder = find_board("sources").build(Contents())
    command = ["cmake", "-DESP_PLATFORM=1", f"-DFOLDER={folder}", "-P", tmp_path / "first.cmake"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "registered\n")


@pytest.mark.slow
@needs("cmake", "cc")
@pytest.mark.parametrize("system", ["esp-idf", "inside-a-component", "zephyr"])
def test_the_same_folder_builds_as_a_component_and_as_a_module(tmp_path, system):
    dualeh("build", "sources", "-o", tmp_path / "dualeh", "--policy", POLICY)
    module = yaml.safe_load((tmp_path / "dualeh" / "zephyr" / "module.yml").read_text())
    lines = {
        "esp-idf": IDF_SECOND_PASS,
        "inside-a-component": "set(ESP_PLATFORM 1)\nset(COMPONENT_DIR ${CMAKE_SOURCE_DIR})\n"
        "add_subdirectory(dualeh)",
        "zephyr": ZEPHYR % module["build"]["cmake"],
    }
    build = cmake_project(tmp_path, lines[system])
    assert conforming_policies(build / "node", "--policy", POLICY, "--case", "*/user/*") == {"user"}


@needs("arm-none-eabi-gcc", "avr-gcc", "clang")
@pytest.mark.parametrize(
    ("compiler", "refused"),
    [
        ("arm-none-eabi-gcc -mcpu=cortex-m4 -fpack-struct", True),
        ("arm-none-eabi-gcc -mcpu=cortex-m4 -fpack-struct=2", True),
        ("clang -fpack-struct", True),
        ("arm-none-eabi-gcc -mcpu=cortex-m4 -fpack-struct=4", False),
        ("avr-gcc -mmcu=atmega328p -fpack-struct", False),  # where nothing needs aligning
    ],
)
def test_packing_that_would_misalign_a_register_is_refused(compiler, refused):
    command = [*compiler.split(), "-ffreestanding", "-fsyntax-only", FIRMWARE_C / "node.c"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (bool(done.returncode), "remove_fpack_struct" in done.stderr) == (refused, refused)


def offline_platformio(home):
    """Its settings, with SCons from pip and a platform for this machine in place of downloads."""
    from platformio.dependencies import get_core_dependencies

    def package(folder, kind, release, files):
        spec = {"owner": "platformio", "name": folder.name}
        facts = {"name": folder.name, "version": release}
        manifest = "platform.json" if kind == "platform" else "package.json"
        files |= {manifest: json.dumps(facts | {"title": folder.name})}
        files |= {".piopm": json.dumps(facts | {"type": kind, "spec": spec})}
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text)

    scons = get_core_dependencies()["tool-scons"].lstrip("~")
    starter = "import SCons.Script\nSCons.Script.main()\n"
    package(home / "packages" / "tool-scons", "tool", scons, {"scons.py": starter})
    builder = "env = DefaultEnvironment()\nenv.Tool('gcc')\nDefault(env.BuildProgram())\n"
    package(home / "platforms" / "here", "platform", "1.0.0", {"builder/main.py": builder})
    return os.environ | {
        "PLATFORMIO_CORE_DIR": str(home),
        "PLATFORMIO_SETTING_ENABLE_TELEMETRY": "no",
        "PLATFORMIO_DISABLE_UPGRADE_CHECK": "true",
    }


@pytest.mark.slow
@needs("gcc")
def test_platformio_builds_the_written_sources(tmp_path):
    project = tmp_path / "project"
    for folder in ("src", "lib"):
        (project / folder).mkdir(parents=True)
    dualeh("build", "sources", "-o", project / "lib" / "dualeh", "--policy", POLICY)
    (project / "src" / "main.c").write_text(MAIN)
    (project / "platformio.ini").write_text("[env:mine]\nplatform = here\n")
    command = [sys.executable, "-m", "platformio", "run", "-d", project]
    environment = offline_platformio(tmp_path / "home")
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr

    compiled = {path.stem for path in project.glob(".pio/build/mine/lib*/**/*.o")}
    assert compiled == {path.stem for path in FIRMWARE_C.glob("*.c")}
    program = project / ".pio" / "build" / "mine" / "program"
    assert conforming_policies(program, "--policy", POLICY, "--case", "*/user/*") == {"user"}


def test_the_manifests_agree_with_the_project(monkeypatch):
    from platformio.package.manifest.parser import ManifestParserFactory
    from platformio.package.manifest.schema import ManifestSchema

    known = {"licenses": [{"licenseId": "MIT"}]}  # it would download the list
    monkeypatch.setattr(ManifestSchema, "load_spdx_licenses", staticmethod(lambda: known))
    parsed = ManifestParserFactory.new_from_file(str(ROOT / "library.json")).as_dict()
    assert ManifestSchema().load_manifest(parsed)["version"] == version("dualeh")
    cmake = (ROOT / "CMakeLists.txt").read_text()
    with zipfile.ZipFile(find_board("arduino").build(Contents())) as archive:
        assert (
            f"\nversion={version('dualeh')}\n" in archive.read("dualeh/library.properties").decode()
        )
    listed = re.findall(r"firmware/c/(\w+\.c)", cmake)
    assert sorted(listed) == sorted(path.name for path in FIRMWARE_C.glob("*.c"))


def test_every_package_of_c_files_has_the_licence():
    licence = (ROOT / "LICENSE").read_bytes()
    assert (find_board("sources").build(Contents()) / "LICENSE").read_bytes() == licence
    with zipfile.ZipFile(find_board("arduino").build(Contents())) as archive:
        assert archive.read("dualeh/LICENSE") == licence


def test_a_refused_build_leaves_the_users_project_as_it_was(tmp_path):
    (tmp_path / "CMakeLists.txt").write_text("mine")
    said = dualeh("build", "sources", "-o", tmp_path, status=2).stderr
    assert "CMakeLists.txt exists" in said
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_not_even_force_writes_over_the_policy(tmp_path):
    for suffix in (".py", ".c"):
        shutil.copy(POLICY.with_suffix(suffix), tmp_path)
    flags = ["--policy", "policy.py", "-o", "policy.c", "--force"]
    assert "already used" in dualeh("build", "arduino", *flags, cwd=tmp_path, status=2).stderr


def test_sources_cannot_be_flashed():
    assert "dualeh build sources" in dualeh("flash", "sources", "COM3", status=2).stderr
