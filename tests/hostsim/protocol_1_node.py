"""A node that ignores the offer of a later protocol, as those of the first release do."""

import sys

from firmware.serving.node import Node
from firmware.serving.stream import serve_stdio


class FirstRelease(Node):
    def hello(self, fields):
        return super().hello(fields[:2])


if __name__ == "__main__":
    sys.exit(serve_stdio(FirstRelease("old", 4096)))
