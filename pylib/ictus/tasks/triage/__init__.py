"""Ranking clinical reports by whether they describe a seizure."""
