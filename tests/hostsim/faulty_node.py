"""A node that goes wrong in a chosen way once it has run 100 slots."""

import os
import subprocess
import sys
import time

from firmware.serving.node import Node
from firmware.serving.stream import serve_stdio

FAULT = sys.argv[1]


class Faulty(Node):
    def run(self, runner, fields):
        if runner.slot < 100:
            return super().run(runner, fields)
        print("brown-out on the \x1b[31m3V3 rail", file=sys.stderr, flush=True)
        if FAULT == "die":
            os._exit(3)
        if FAULT == "hang":
            subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
            time.sleep(300)
        if FAULT == "chatter":
            print("debug: hello", flush=True)
        if FAULT == "flood":
            sys.stdout.buffer.write(b"\x93\x05\x01\xc6\x7f\xff\xff\xff" + bytes(2**23))
        if FAULT == "mint":
            runner.machine.battery.level += 1
        columns = super().run(runner, fields)
        return [column[:-1] for column in columns] if FAULT == "short" else columns


serve_stdio(Faulty("faulty", 4096))
