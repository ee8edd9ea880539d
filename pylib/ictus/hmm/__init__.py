"""Gaussian mixtures, hidden Markov models and their transforms."""
