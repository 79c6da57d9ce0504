"""The radio is on whenever the node is, whatever its store holds. firmware/supply.py pays."""

from firmware.policy import Policy

POLICY = Policy(blind=True)
