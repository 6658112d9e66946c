"""Thin commands over the library. Heavy modules are imported inside each command, to start fast."""
