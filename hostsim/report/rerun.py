"""A recorded run of a built-in policy as it would have gone with fewer upsets."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np

from boards.host.transport import NodeOptions
from hostsim.engine.gateway import open_driver
from hostsim.policies import BUILT_IN
from hostsim.records.archive import Archive
from hostsim.records.catalogue import Arrays, absent_column, node_columns, watched_registers
from hostsim.records.replay import recorded_inputs

_RETURNED = ["rx_battery", "rx_battery_fine", "pin", "rx_on"]
_RETURNED += ["tx_battery", "tx_battery_fine", "supercap", "tx_energy"]


def rerun(archive: Archive, upsets: Collection[str]) -> Iterator[Arrays]:
    """Yields columns in counts. The wire is true; "power_loss" and "clock" stay if named."""
    header = archive.header
    loses_power, drifts = "power_loss" in upsets, "clock" in upsets
    with ExitStack() as stack:
        drivers = {}
        for role in ("rx", "tx"):
            node = header.node(role)
            driver = open_driver(role, node.node if node.is_mains else "auto", NodeOptions())
            drivers[role] = stack.enter_context(closing(driver))
            exact = {name: 0 for name in ("slot_offset", "air.drift") if name in node.registers}
            registers = node.registers | ({} if drifts else exact)
            drivers[role].start(BUILT_IN[header.policy], registers, drifts)
        for span in archive.spans(0, archive.slots):
            columns = {"mistimed": absent_column("mistimed", len(span))}
            for role, driver in drivers.items():
                inputs = recorded_inputs(archive, role, span)
                powered = inputs.powered if loses_power else None
                inputs = replace(inputs, powered=powered, slips=inputs.slips if drifts else None)
                watches = watched_registers(_RETURNED, role)
                block = driver.submit(inputs, columns.get("pin"), watches)()
                columns |= node_columns(role, block, _RETURNED)
                level = columns[f"{role}_battery"].astype(np.uint64) << header.node(role).shift
                columns[f"{role}_battery"] = level + columns[f"{role}_battery_fine"]
                name, powered = f"{role}_powered", block.powered
                columns[name] = absent_column(name, len(span)) if powered is None else powered
            yield columns
