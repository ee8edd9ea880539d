"""The `ictus` command, and the parser behind steps/, utils/ and local/."""
