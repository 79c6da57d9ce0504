"""The files that `dualeh conform` writes: JUnit XML and golden vectors."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from xml.etree import ElementTree

from boards.host.identity import POLICY_NUMBERS
from firmware.serving import protocol
from hostsim.conformance.steps import StepCase, expected_slots
from hostsim.conformance.verdict import Verdict
from hostsim.text import plain


def junit_xml(node: str, verdicts: Sequence[Verdict]) -> bytes:
    counts = Counter(verdict.status for verdict in verdicts)
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name=plain(f"dualeh conform {node}"),
        tests=str(len(verdicts)),
        failures=str(counts["failed"]),
        errors="0",
        skipped=str(counts["unsupported"]),
    )
    for verdict in verdicts:
        group, _, name = verdict.case.rpartition("/")
        case = ElementTree.SubElement(
            suite, "testcase", classname=group.replace("/", "."), name=name
        )
        message = plain(verdict.message)
        if verdict.status == "failed":
            failure = ElementTree.SubElement(case, "failure", message=message.partition("\n")[0])
            failure.text = f"{message}\nReplay: {plain(verdict.replay)}"
        elif verdict.status == "unsupported":
            ElementTree.SubElement(case, "skipped", message=message)
    ElementTree.indent(root)
    document: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return document + b"\n"


def vector_lines(cases: Iterable[StepCase], version: int) -> Iterator[str]:
    """Words and decimal numbers, which `scanf` can read. docs/formats.md gives the format.

    Versions 1 and 2 hold the registers and inputs of those protocols, and 3 the optional parts too.
    """
    yield f"dualeh-vectors {version}"
    for case in cases:
        role = protocol.ROLE_NAMES.index(case.role)
        policy = POLICY_NUMBERS[case.policy.announced_as]
        names, slots = case.names(version), len(case.harvest)
        parts = [case.parts] if version > 2 else []
        yield _line("case", case.name, role, policy, len(names), slots, *parts)
        yield _line("start", *case.start(version).values())
        later = [case.slips or [0] * slots, case.cold or case.harvest][: version - 1]
        inputs = zip(case.harvest, case.wire, case.power, *later, strict=True)
        for given, after in zip(inputs, expected_slots(case, version), strict=True):
            action = after["energy" if case.role == "tx" else "listening"]
            yield _line("slot", *given, action, *(after[name] for name in names))


def _line(*items: object) -> str:
    return " ".join(map(str, items))
