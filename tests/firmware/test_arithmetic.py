"""The rules of the arithmetic, checked on every intermediate value."""

import ast
import operator
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

import firmware
from firmware.arithmetic import WORD, WORD_MASK, Total, wrapping_product
from firmware.serving.columns import Columns
from firmware.serving.registers import register_names
from firmware.serving.runner import Runner
from hostsim.conformance import all_cases
from hostsim.conformance.steps import StepCase, firmware_of
from hostsim.loading import load_scenario, make_plan
from tests.strategies import scenarios

WORDS = st.integers(0, WORD_MASK)
CORE = (
    "arithmetic",
    "battery",
    "schedule",
    "policy",
    "transmitter",
    "receiver",
    "policies/[a-z]*",
)


class Small(int):
    """An integer that fails on a result that a 32-bit MicroPython would have to allocate."""

    def __new__(cls, value):
        assert 0 <= value < 2**30
        return super().__new__(cls, value)


for _name in ("add", "sub", "mul", "lshift", "rshift", "and", "or"):
    _operation = getattr(operator, f"__{_name}__")
    setattr(Small, f"__{_name}__", lambda a, b, op=_operation: Small(op(int(a), int(b))))
    setattr(Small, f"__r{_name}__", lambda a, b, op=_operation: Small(op(int(b), int(a))))


def run_checked(role, policy, registers, harvest, wire, power, slips=()):
    number = ("tx", "rx").index(role)
    runner = Runner(number, firmware_of(policy), 2, None)
    for name, place in zip(
        register_names(number, 2, policy.own_registers(role)), runner.registers, strict=False
    ):
        setattr(*place, Small(registers.get(name, 0)))
    columns = Columns([Small(value) for value in harvest], bytes(wire), bytes(power))
    columns.slip = bytes(slips) or None
    runner.run(columns, b"")
    assert max(getattr(*place) for place in runner.registers) < WORD


def test_no_value_passes_30_bits_in_any_conformance_case():
    for case in all_cases(random_cases=4):
        if isinstance(case, StepCase):
            run_checked(
                case.role,
                case.policy,
                case.registers,
                case.harvest,
                case.wire,
                case.power,
                case.slips,
            )


@given(scenarios(), st.randoms(use_true_random=False))
def test_no_value_passes_30_bits_with_derived_constants(keys, random):
    plan = make_plan(load_scenario(None, keys | {"policy.pattern": "neutral"}))
    for role, program in (("tx", plan.tx), ("rx", plan.rx)):
        peak = int(getattr(plan.conditions, role).harvest.peak * program.counts_per_unit)
        harvest = [peak] * 60 + [0] * 60
        wire = [random.getrandbits(1) for _ in harvest]
        run_checked(role, plan.policy, program.registers, harvest, wire, [1] * len(harvest))


@given(WORDS, WORDS)
def test_the_product_wraps_like_a_real_one(left, right):
    assert wrapping_product(Small(left), Small(right)) == left * right % WORD


@given(st.lists(WORDS))
def test_a_total_is_the_sum(amounts):
    total = Total()
    for amount in amounts:
        total.add(amount)
    assert divmod(sum(amounts), WORD) == (total.high, total.low)


def test_the_core_has_no_division_float_or_outside_import():
    for file in (
        file for name in CORE for file in Path(firmware.__file__).parent.glob(f"{name}.py")
    ):
        for node in ast.walk(ast.parse(file.read_text())):
            assert not isinstance(node, ast.Div | ast.FloorDiv | ast.Mod | ast.Pow | ast.Import)
            assert not (isinstance(node, ast.Constant) and isinstance(node.value, float))
            assert not isinstance(node, ast.ImportFrom) or node.module.startswith(
                ("firmware.", "typing", "collections.abc")
            )
