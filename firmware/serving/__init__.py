"""The node's side of the protocol, through which a host drives the state machines."""
