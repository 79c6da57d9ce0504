"""Every slot is an attempt, and TX sends its whole battery: what a policy with no hooks does."""

from firmware.policy import Policy

POLICY = Policy()
