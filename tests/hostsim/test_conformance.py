"""`dualeh conform` passes the right ports and catches faults planted in copies of the C one."""

import shlex
import shutil
from xml.etree import ElementTree

import pytest

from boards.native import compile_node
from boards.toolchain.cache import FIRMWARE_C
from hostsim.conformance import Judge, all_cases
from tests.support import dualeh, dualeh_json, needs

# File, right text, wrong text.
FAULTS = {
    "tx half mark": ("transmitter.c", "level >= tx->battery.half", "level > tx->battery.half"),
    "rx half mark": ("receiver.c", "level >= battery->half", "level > battery->half"),
    "dilated half mark": (
        "policies/dilated.c",
        "level >= tx->battery.half",
        "level > tx->battery.half",
    ),
    "harvest before spending": (
        "transmitter.c",
        "dualeh_battery *battery = &tx->battery;",
        "dualeh_battery *battery = &tx->battery; battery->level += harvest; harvest = 0;",
    ),
    "16-bit intermediate": ("policies/dilated.c", "uint32_t kept =", "uint16_t kept ="),
    "16-bit slot number": ("arithmetic.c", "(left * right)", "((uint16_t)left * right)"),
    "no battery saturation": ("battery.c", "level = battery->capacity;\n    }", "}"),
    "no supercap saturation": ("transmitter.c", "charge > tx->supercap_capacity", "0"),
    "overspending": ("transmitter.c", "wanted <= means", "wanted <= 2 * means"),
    "budget beyond the battery": (
        "schedule.c",
        "budget < held ? budget : held",
        "budget < held ? budget : 0",
    ),
    "the paper's equality": ("policies/feedback.c", "phase >= (pin ?", "phase == (pin ?"),
    "pin not held in a batch": ("policies/dilated.c", " && schedule->attempts == 0", ""),
    "pattern off by one": (
        "policies/uncoordinated.c",
        "attempts < schedule",
        "attempts <= schedule",
    ),
    "anchored threshold": ("policies/anchored.c", "phase < limit", "phase <= limit"),
    "anchored never always": ("policies/anchored.c", " || limit == DUALEH_WORD_MASK", ""),
    "refused burst forgotten": ("policies/anchored.c", "burst += tx->own[ANCHORED_WITHHELD];", ""),
    "exact cost refused": ("receiver.c", "drawn >= rx->cost", "drawn > rx->cost"),
    "edge paid after listening": ("receiver.c", "held - drawn >=", "held >="),
    "edge fraction dropped": ("receiver.c", "(owed >= DUALEH_WORD)", "(owed > DUALEH_WORD)"),
    "leak below empty": ("battery.c", "lost = left;", ""),
    "leak fraction late": ("battery.c", "owed >= DUALEH_WORD", "owed > DUALEH_WORD"),
    "starved though paid": ("battery.c", "starved = left < lost", "starved = left <= lost"),
    "fraction never starves": ("battery.c", "starved = left <= lost;", ""),
    "no borrow": ("battery.c", "(fine & mask) < (drawn & mask)", "0"),
    "fine not spendable": ("battery.c", "shift | extra->fine", "shift"),
    "held wraps": (
        "battery.c",
        "level > DUALEH_WORD_MASK >> shift",
        "level > DUALEH_WORD >> shift",
    ),
    "fine above full": (
        "battery.c",
        "if (level >= battery->capacity)",
        "if (level > battery->capacity)",
    ),
    "least burst refused": ("transmitter.c", "burst < tx->burst_least", "burst <= tx->burst_least"),
    "no greatest burst": ("transmitter.c", "tx->burst_most < burst", "tx->burst_most + 1 < burst"),
    "slip leaves the schedule": ("serving/runner.c", "dualeh_policy_tx_attempt(tx, pin);", ";"),
    "slot offset ignored": (
        "serving/runner.c",
        "runner->slot + runner->slot_offset",
        "runner->slot",
    ),
    "slot never forgotten": ("serving/runner.c", "!powered && runner->forgets_slot", "0"),
    "protocol 1 sees more": (
        "serving/runner.c",
        "if (runner->version == 1)",
        "if (runner->version == 0)",
    ),
    "remainder not carried": ("serving/compact.c", "runs->owed = owed;", ""),
    "one size only": ("serving/compact.c", "turn += step;", "turn = step;"),
    "carry one late": ("serving/compact.c", "owed < fraction", "owed + 1 < fraction"),
    "wire bits reversed": ("serving/compact.c", "] >> at % 8 & 1", "] >> (7 - at % 8) & 1"),
    "stale bits": ("serving/compact.c", "at % 8 == 0", "at == 0"),
    "gap not reset": ("serving/compact.c", "stream->gap = 0;", ""),
    "falling burst": ("serving/compact.c", "2 * (last - burst) - 1", "2 * (last - burst) + 1"),
    "short runs accepted": ("serving/compact.c", "return count == 0;", "return true;"),
    "late carry": ("arithmetic.c", "low >= DUALEH_WORD", "low > DUALEH_WORD"),
    "high word never wraps": (
        "arithmetic.c",
        "(total->high + 1) & DUALEH_WORD_MASK",
        "total->high + 1",
    ),
    "slot never wraps": (
        "serving/runner.c",
        "(runner->slot + 1) & DUALEH_WORD_MASK",
        "runner->slot + 1",
    ),
    "schedule survives power loss": ("receiver.c", "dualeh_schedule_reset(&rx->schedule);", ""),
    "state lost by the fast path": ("serving/fast_path.c", "runner->machine.rx = rx;", ""),
    "repeat steps twice": ("serving/node.c", "tag == node->last_tag", "tag == 0"),
    "wrong slot accepted": ("serving/node.c", "slot == runner->slot", "slot != 99"),
    "oversized value loaded": ("serving/node.c", "4 * i) < DUALEH_WORD", "4 * i) <= DUALEH_WORD"),
}


def planted(folder, file, right, wrong):
    sources = shutil.copytree(FIRMWARE_C, folder / "c")
    text = (sources / file).read_text()
    assert text.count(right) == 1
    (sources / file).write_text(text.replace(right, wrong))
    compile_node(folder / "my node", sources, flags=["-std=c99"])
    return f"exec:{shlex.quote(str(folder / 'my node'))}"


@pytest.mark.parametrize(
    "node", ["python", "micropython", pytest.param("native", marks=needs("cc"))]
)
def test_the_shipped_ports_pass(node):
    report = dualeh_json("conform", node)
    assert report["passed"] == len(report["cases"]) == len(all_cases())


@needs("cc")
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow
def test_a_planted_fault_is_caught_without_luck(tmp_path, fault):
    with Judge(planted(tmp_path, *FAULTS[fault])) as judge:
        assert any(judge.check(case).status == "failed" for case in all_cases(random_cases=0))


@needs("cc")
def test_a_mismatch_is_located_and_its_command_replays_it(tmp_path):
    node = planted(tmp_path, *FAULTS["tx half mark"])
    junit = tmp_path / "report.xml"
    text = dualeh("conform", node, "--case", "tx/feedback/*", "--junit", junit, status=1).stdout
    assert "FAILED tx/feedback/exactly-half\n" in text
    assert "in slot 0, energy is 200001 and should be 240003" in text

    replay = shlex.split(text.split("Replay: ")[1].splitlines()[0])
    (case,) = dualeh_json(*replay[1:], status=1)["cases"]
    assert case["mismatch"] == {
        "slot": 0,
        "register": "energy",
        "expected": 240003,
        "actual": 200001,
    }
    suite = ElementTree.parse(junit).find("testsuite")
    assert int(suite.get("failures")) == len(suite.findall("*/failure"))
    assert f"{suite.get('failures')} failed" in text


@needs("cc")
def test_a_port_is_judged_only_on_what_it_announces(tmp_path):
    node = planted(tmp_path, "serving/node.c", "DUALEH_BUILT_POLICIES", "1 << DUALEH_FEEDBACK")
    cases = dualeh_json("conform", node)["cases"]
    judged = {case["case"].split("/")[1] for case in cases if case["status"] == "passed"}
    assert "feedback" in judged
    assert "anchored" not in judged
    assert (
        "lacks the policy dilated"
        in dualeh("run", "--tx", node, "--policy", "dilated", status=1).stderr
    )


@needs("cc")
def test_a_port_that_crashes_fails_and_is_soon_given_up(tmp_path):
    node = planted(
        tmp_path, "battery.c", "bool starved = false;", "bool starved = false; __builtin_trap();"
    )
    cases = dualeh_json("conform", node, status=1)["cases"]
    assert "was ended by signal" in cases[0]["message"]
    assert cases[-1]["message"].startswith("not run")
