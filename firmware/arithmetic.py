"""The number rules that every port follows.

A register is an unsigned integer below 2^29. The sum of two is then below 2^30, which a 32-bit
MicroPython holds without allocating. Nothing in a step divides or uses a float.
"""

WORD_BITS = 29
WORD = 1 << WORD_BITS
WORD_MASK = WORD - 1


class Total:
    """A running sum in two words, worth `high * WORD + low`."""

    def __init__(self) -> None:
        self.low = 0
        self.high = 0

    def add(self, amount: int) -> None:
        low = self.low + amount
        if low >= WORD:
            low -= WORD
            self.high = (self.high + 1) & WORD_MASK
        self.low = low

    def take(self, amount: int) -> int:
        """Take `amount` away, or all that there is. Returns what was taken."""
        if self.low < amount and self.high:
            self.low += WORD
            self.high -= 1
        taken = min(amount, self.low)
        self.low -= taken
        return taken


def wrapping_product(left: int, right: int) -> int:
    """`left * right` modulo WORD, by shift and add, so that no value passes 2^30."""
    product = 0
    while left:
        if left & 1:
            product = (product + right) & WORD_MASK
        right = (right << 1) & WORD_MASK
        left >>= 1
    return product
