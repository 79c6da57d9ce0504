"""Holds the C half of a user's policy to its Python half, on samples of the run itself."""

from collections.abc import Mapping

import numpy as np

from boards.errors import PolicyError
from boards.toolchain.user_policy import UserPolicy
from firmware.serving import guard, protocol
from firmware.serving.columns import Columns
from firmware.serving.runner import Runner
from hostsim.engine.clock import Block
from hostsim.engine.driver import NodeBlock
from hostsim.errors import RunError

FIRST_SLOTS, SLOTS_OF_A_BLOCK = 4096, 128


class CrossCheck:
    def __init__(self, role: str, user: UserPolicy, parts: int) -> None:
        self._role, self._user = role, user
        policy = guard.from_file(str(user.python), quiet=True)
        number = protocol.ROLE_NAMES.index(role)
        self._runner = Runner(number, policy, protocol.VERSION, None, parts)

    def difference(self, block: Block, before: Mapping[str, int]) -> str | None:
        """`before` holds the node's registers at the start of the block, in their order."""
        node: NodeBlock = getattr(block, self._role)
        count = min(block.count, max(SLOTS_OF_A_BLOCK, FIRST_SLOTS - block.first_slot))
        for place, value in zip(self._runner.registers, before.values(), strict=False):
            setattr(*place, value)
        harvest, powered, slips = (
            node.inputs.harvest.counts(),
            node.inputs.powered,
            node.inputs.slips,
        )
        power = None if powered is None else powered[:count].tobytes()
        columns = Columns(harvest[:count].tolist(), block.wire[:count].tobytes(), power)
        columns.slip = None if slips is None else slips[:count].tobytes()
        if (cold := node.inputs.harvest.cold) is not None:
            columns.cold = cold[:count].tolist()
        try:
            outputs = self._runner.run(columns, bytes(self._runner.actions))
        except protocol.PolicyFault as fault:
            error = PolicyError(self._runner.slot, str(fault), in_c=False)
            raise RunError(error.describe(self._user)) from None
        for (name, in_c), data in zip(node.actions.items(), outputs, strict=True):
            in_python = np.frombuffer(data, in_c.dtype)
            for at in np.flatnonzero(in_c[:count] != in_python)[:1]:
                return (
                    f"{self._user.c} differs from {self._user.python.name}: in slot "
                    f"{block.first_slot + at}, {self._role.upper()}'s {name} is {int(in_c[at])} in "
                    f"C and {int(in_python[at])} in Python. Bring the two into line, or run the "
                    "Python with --tx python --rx python."
                )
        return None
