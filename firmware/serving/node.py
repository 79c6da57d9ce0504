"""The node's side of the protocol: a request in, a reply out, and no I/O."""

from array import array
from io import BytesIO

from firmware import policies
from firmware.arithmetic import WORD, WORD_BITS
from firmware.policy import Policy
from firmware.serving import protocol
from firmware.serving.checks import has_shape, require
from firmware.serving.codec import Decoder, encode
from firmware.serving.columns import Columns
from firmware.serving.protocol import BAD_MESSAGE, OUT_OF_RANGE, RX, TX, UNSUPPORTED, Refusal
from firmware.serving.registers import parts_for
from firmware.serving.runner import Runner, unload_optional_modules

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

BOTH_ROLES = 1 << TX | 1 << RX
EVERY_PART = parts_for(TX)
INPUTS = (
    (protocol.IN_HARVEST, protocol.IN_POWER, protocol.IN_WIRE, protocol.IN_SLIP),
    (protocol.IN_HARVEST, protocol.IN_POWER),
)  # by role


class Node:
    """`set_pin`, if given, is called with RX's pin level in every slot."""

    def __init__(
        self,
        build: str,
        max_frame: int,
        roles: int = BOTH_ROLES,
        set_pin: "Callable[[int], object] | None" = None,
        user_policy: "Policy | None" = None,
        compact: bool = False,
        parts: int = EVERY_PART,
    ) -> None:
        self.build = build
        self.max_frame = max_frame
        self.roles = roles
        self.set_pin = set_pin
        self.user_policy = user_policy
        self.features = parts | (protocol.FEATURE_COMPACT if compact else 0)
        self.version = protocol.FIRST_VERSION  # that the last greeting agreed on
        self.runner: Runner | None = None
        self.last_policy = -1
        self.last_tag = 0  # no request carries tag 0
        self.last_reply = b""

    def handle(self, request: bytes) -> bytes:
        """Answer one whole message, as a serial frame delivers it."""
        source = BytesIO(request)
        try:
            message = Decoder(source.read, self.max_frame).message()
        except EOFError:
            return self.reject(BAD_MESSAGE)
        except Refusal as refusal:
            return self.reject(refusal.args[0])
        return self.reject(BAD_MESSAGE) if source.read(1) else self.answer(message)

    def reject(self, code: int) -> bytes:
        """Answer bytes in which no tag could be found."""
        self.last_tag = 0
        return encode([protocol.ERROR, 0, code])

    def answer(self, message: "list[Any]") -> bytes:
        if not has_shape(message[:2], "ii") or not 1 <= message[1] <= protocol.MAX_TAG:
            return self.reject(BAD_MESSAGE)
        kind, tag = message[:2]
        if (
            tag != self.last_tag or kind == protocol.HELLO
        ):  # otherwise a repeat, which must not act twice
            try:
                reply = [kind, tag] + self.act(kind, message[2:])
            except Refusal as refusal:
                reply = [protocol.ERROR, tag] + list(refusal.args)
            self.last_tag = tag
            self.last_reply = encode(reply)
        return self.last_reply

    def act(self, kind: int, fields: "list[Any]") -> "list[Any]":
        """Every check comes before the first change, so a refused request changes nothing."""
        if kind == protocol.HELLO:
            return self.hello(fields)
        if kind == protocol.START:
            return self.start(fields)
        is_compact = kind == protocol.RUN_COMPACT and self.features & protocol.FEATURE_COMPACT
        require(kind in (protocol.LOAD, protocol.READ, protocol.RUN) or is_compact, UNSUPPORTED)
        if self.runner is None:
            raise Refusal(protocol.NOT_STARTED)
        if kind == protocol.LOAD:
            return self.load(self.runner, fields)
        if kind == protocol.READ:
            return self.read(self.runner, fields)
        try:
            if is_compact:
                require(self.version > 1, UNSUPPORTED)
                from firmware.serving.compact import run_compact

                return run_compact(self.runner, fields, self.max_frame)
            return self.run(self.runner, fields)
        except protocol.PolicyFault as fault:
            slot, self.runner = self.runner.slot, None  # it stopped in mid-slot
            words = fault.args[0].encode()[: min(self.max_frame - 16, 200)]
            raise Refusal(protocol.POLICY_FAULT, slot, words) from None

    def hello(self, fields: "list[Any]") -> "list[Any]":
        require(has_shape(fields[:2], "ii"), BAD_MESSAGE)  # a later version may add fields
        nonce = fields[1]
        require(nonce < WORD, OUT_OF_RANGE)
        self.runner = None
        # The first field stays 1, which is all that an older node reads. The third offers more.
        offered = fields[2] if fields[0] == 1 and has_shape(fields[2:3], "i") else 1
        self.version = protocol.VERSION if offered >= protocol.VERSION else protocol.FIRST_VERSION
        reply = [self.version, nonce, self.roles, self.policy_bits(), self.max_frame, self.build]
        if self.version > 1:
            reply += [self.features, self.user_policy.signature if self.user_policy else 0]
        return reply

    def policy_bits(self) -> int:
        if self.version == 1:
            return (1 << policies.IN_PROTOCOL_1) - 1
        return (1 << len(policies.NAMES)) - 1 | (1 << policies.USER if self.user_policy else 0)

    def start(self, fields: "list[Any]") -> "list[Any]":
        names_parts = self.version > 1 and self.features & EVERY_PART and has_shape(fields, "iii")
        require(names_parts or has_shape(fields, "ii"), BAD_MESSAGE)
        role, number, parts = fields if names_parts else fields + [0]
        require(role <= RX and self.roles >> role & 1, UNSUPPORTED)
        require(number <= policies.USER and self.policy_bits() >> number & 1, UNSUPPORTED)
        require(parts & self.features & parts_for(role) == parts, UNSUPPORTED)
        self.runner = None  # first, so that a small heap never holds two
        if number != self.last_policy:
            unload_optional_modules()
        self.last_policy = number
        user = self.user_policy if number == policies.USER else None
        self.runner = Runner(role, user or policies.load(number), self.version, self.set_pin, parts)
        return []

    def load(self, runner: Runner, fields: "list[Any]") -> "list[Any]":
        require(has_shape(fields, "ib") and len(fields[1]) % 4 == 0, BAD_MESSAGE)
        first, data = fields
        require(first + len(data) // 4 <= len(runner.registers), OUT_OF_RANGE)
        require(all(data[top] < 0x20 for top in range(3, len(data), 4)), OUT_OF_RANGE)
        for (owner, name), value in zip(runner.registers[first:], array("I", data)):
            setattr(owner, name, value)
        return []

    def read(self, runner: Runner, fields: "list[Any]") -> "list[Any]":
        require(has_shape(fields, "ii"), BAD_MESSAGE)
        first, count = fields
        require(first + count <= len(runner.registers), OUT_OF_RANGE)
        self.require_reply_fits(count, [4])
        values = [getattr(owner, name) for owner, name in runner.registers[first : first + count]]
        return [bytes(array("I", values))]

    def run(self, runner: Runner, fields: "list[Any]") -> "list[Any]":
        require(has_shape(fields, "iiib" + "ib" * ((len(fields) - 4) // 2)), BAD_MESSAGE)
        slot, count, shift, outputs = fields[:4]
        require(1 <= count <= self.max_frame and shift < WORD_BITS, OUT_OF_RANGE)
        require(len(outputs) <= protocol.MAX_OUTPUTS, OUT_OF_RANGE)
        for at, number in enumerate(outputs):
            require(number in runner.actions or runner.watched(number), UNSUPPORTED)
            require(number not in list(outputs[:at]), BAD_MESSAGE)
        inputs = {}
        for at in range(4, len(fields), 2):
            number, column = fields[at : at + 2]
            is_cold = number == protocol.IN_COLD and runner.supply
            require(is_cold or number in INPUTS[runner.role], UNSUPPORTED)
            require(number != protocol.IN_SLIP or self.version > 1, UNSUPPORTED)
            wide = number == protocol.IN_HARVEST and len(column) != count
            require(len(column) == count * (8 if is_cold else 4 if wide else 1), BAD_MESSAGE)
            inputs[number] = column
        self.require_reply_fits(count, [protocol.output_width(number) for number in outputs])
        require(slot == runner.slot, protocol.WRONG_SLOT)

        harvest = inputs.get(protocol.IN_HARVEST) or bytes(count)
        if len(harvest) != count:  # words, not bytes to be shifted
            harvest, shift = array("I", harvest), 0
        cold = None
        if protocol.IN_COLD in inputs:  # two words for each slot
            pairs, shift = array("I", inputs[protocol.IN_COLD]), 0
            harvest, cold = ([pairs[2 * at + word] for at in range(count)] for word in (0, 1))
        wire = inputs.get(protocol.IN_WIRE) or b"\x01" * count
        columns = Columns(harvest, wire, inputs.get(protocol.IN_POWER), shift)
        columns.slip, columns.cold = inputs.get(protocol.IN_SLIP), cold
        return runner.run(columns, outputs)

    def require_reply_fits(self, count: int, widths: "list[int]") -> None:
        headers = protocol.REPLY_OVERHEAD + protocol.COLUMN_OVERHEAD * len(widths)
        require(headers + count * sum(widths) <= self.max_frame, protocol.TOO_LONG)
