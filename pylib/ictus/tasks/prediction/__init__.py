"""Foreseeing seizures: whether a second comes from a recording that holds one."""
