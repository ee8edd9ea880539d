"""Detectors made of boosted trees over the descriptors of each second: boost and rhythm."""
