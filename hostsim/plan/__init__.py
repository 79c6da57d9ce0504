"""What follows from a scenario and a policy before slot 0."""
