"""The table of docs/measurements.md: conformance and code size on each CPU."""

import tempfile
from pathlib import Path

from boards.toolchain.cache import FIRMWARE_C, run_tool
from hostsim.policies import BUILT_IN
from tests.boards import cpus
from tests.support import dualeh_json

CORE = ("arithmetic", "battery", "schedule", "transmitter", "receiver")
ARM = ["arm-none-eabi-gcc", "-mthumb", "-fno-jump-tables"]
# The CPU, its compiler, what it runs on, and the node or what builds it.
ROWS = [
    ("AVR", ["avr-gcc", "-mmcu=atmega328p"], "`emu:uno`, simavr", "emu:uno"),
    ("Cortex-M0", [*ARM, "-mcpu=cortex-m0"], "`emu:microbit`, QEMU", "emu:microbit"),
    ("Cortex-M4", [*ARM, "-mcpu=cortex-m4"], "`emu:nucleo`, QEMU", "emu:nucleo"),
    ("RV32IMC", cpus.RV32IMC, "No board, QEMU", cpus.rv32imc),
    ("MSP430", cpus.MSP430, "No board, mspdebug", cpus.msp430),
]
HEADINGS = (
    "CPU",
    "Ran on",
    "Cases passed",
    "Core, one policy",
    "Core, every policy and part",
    "With protocol and frames",
    "RAM, TX or RX",
    "The core calls",
)


def symbols(*arguments):
    return [line.split() for line in run_tool(["llvm-nm", "-P", *arguments]).splitlines()]


def sizes(compiler, folder):
    def compiled(source, *flags):
        output = folder / f"{source.stem}{len(flags)}.o"
        run_tool([*compiler, *cpus.FLAGS, *flags, "-c", source, "-o", output])
        return output

    def flash(*objects):
        text, data = run_tool(["llvm-size", "--totals", *objects]).splitlines()[-1].split()[:2]
        return int(text) + int(data)

    objects = {source.stem: compiled(source) for source in FIRMWARE_C.glob("*.c")}
    core = [objects[name] for name in CORE]
    alone = [
        flash(*(compiled(FIRMWARE_C / f"{name}.c", *only) for name in CORE))
        for n in range(len(BUILT_IN))
        for only in [(f"-DDUALEH_POLICIES={1 << n}", "-DDUALEH_PARTS=0")]
    ]
    state = folder / "state.c"
    state.write_text('#include "dualeh.h"\ndualeh_transmitter tx;\ndualeh_receiver rx;\n')
    ram = {
        each[0]: int(each[3], 16) for each in symbols(compiled(state, "-fno-common")) if each[3:]
    }
    called = {each[0] for each in symbols("--undefined-only", *core) if each[1:]}
    helpers = sorted(name for name in called if not name.startswith("dualeh_"))
    return [
        f"{min(alone):,} to {max(alone):,}",
        f"{flash(*core):,}",
        f"{flash(*objects.values()):,}",
        f"{ram['tx']} or {ram['rx']}",
        ", ".join(f"`{name}`" for name in helpers) or "Nothing",
    ]


def row(cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def main():
    for compiler in dict.fromkeys(compiler[0] for _, compiler, _, _ in ROWS):
        print(run_tool([compiler, "--version"]).splitlines()[0])
    print(f"Policies: {', '.join(BUILT_IN)}\n")
    row(HEADINGS)
    row(["---"] * len(HEADINGS))
    for cpu, compiler, place, node in ROWS:
        with tempfile.TemporaryDirectory() as folder:
            name = node(Path(folder)) if callable(node) else node
            report = dualeh_json("conform", name, "--set", "timeout_s=30")
            passed = f"{report['passed']} of {len(report['cases'])}"
            row([cpu, place, passed, *sizes(compiler, Path(folder))])


if __name__ == "__main__":
    main()
