"""The network trainer and its building blocks."""
