"""Stages that join several packages."""
