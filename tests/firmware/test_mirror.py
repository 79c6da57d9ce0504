"""The C core has the Python's functions and registers, under the same names."""

import ast
import re

import pytest

from boards.toolchain.cache import FIRMWARE_C
from firmware import policies
from firmware.policy import Policy
from firmware.receiver import Receiver
from firmware.serving.registers import PARTS
from firmware.serving.runner import new_part
from firmware.transmitter import Transmitter

PYTHON = FIRMWARE_C.parent
CORE = [path.stem for path in PYTHON.glob("*.py") if path.stem not in ("__init__", "policy")]
# What only C needs: a guard against undefined shifts, a maximum, a watch on a user's policy, and
# a second name for a function whose last argument is optional.
HELPERS_OF_C = {"shift_of", "max", "within_means"}
HELPERS_OF_C |= {"dualeh_transmitter_step_with", "dualeh_receiver_step_with"}


def code_of(file):
    return re.sub(r"/\*.*?\*/", "", file.read_text(), flags=re.DOTALL)


def c_functions(file):
    return set(re.findall(r"^[a-z][\w *]*?(\w+)\([^;{]*\)\n\{", code_of(file), re.M))


def python_functions(file):
    """Each with the name of its class, if it has one."""
    for item in ast.parse(file.read_text()).body:
        owner = item.name.lower() if isinstance(item, ast.ClassDef) else ""
        for inner in item.body if owner else [item]:
            if isinstance(inner, ast.FunctionDef) and inner.name != "__init__":
                yield owner, inner.name


def members(struct):
    code = "".join(map(code_of, FIRMWARE_C.glob("*.h")))
    body = re.search(rf"typedef struct \{{([^}}]*)\}} dualeh_{struct};", code)[1]
    return set(re.findall(r"(\w+)(?:\[\w+\])?[,;]", re.sub(r"\(\*(\w+)\)\(.*\)", r"\1", body)))


@pytest.mark.parametrize("name", CORE)
def test_a_file_of_the_core_has_the_same_functions(name):
    in_c = c_functions(FIRMWARE_C / ("parts" * (name in PARTS)) / f"{name}.c") - HELPERS_OF_C
    in_c = {function for function in in_c if not function.startswith("dualeh_policy_")}
    in_python = {
        # A function that no other file calls is static, and has no prefix.
        function if function in in_c else "_".join(filter(None, ("dualeh", owner, function)))
        for owner, function in python_functions(PYTHON / f"{name}.py")
    }
    assert in_c == in_python


@pytest.mark.parametrize("name", [*policies.NAMES, "learning"])
def test_a_policy_has_the_same_functions(name):
    in_c = {
        each.removeprefix(f"{name}_") for each in c_functions(FIRMWARE_C / f"policies/{name}.c")
    }
    in_python = {function for _, function in python_functions(PYTHON / f"policies/{name}.py")}
    assert in_c - HELPERS_OF_C == in_python


def test_the_structs_have_the_same_members():
    policy = Policy()
    tx, rx = Transmitter(policy), Receiver(policy)
    assert members("transmitter") - {"extra", "overspent"} == set(vars(tx))
    assert members("receiver") - {"extra"} == set(vars(rx))
    assert members("battery") | members("battery_extra") == set(vars(tx.battery))
    assert members("schedule") == set(vars(tx.schedule))
    assert members("total") == set(vars(tx.battery.spent))
    assert members("policy") == set(vars(policy)) - {"tx_registers", "rx_registers"}
    for part in PARTS:
        assert members(part) == set(vars(new_part(part.title())))
