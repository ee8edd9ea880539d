"""Seeded, simulated EEG. A pattern is a small function; a Scene places patterns on a background."""
