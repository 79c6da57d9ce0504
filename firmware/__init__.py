"""The two node programs, as integer state machines. All but `serving` is what a porter ports."""
