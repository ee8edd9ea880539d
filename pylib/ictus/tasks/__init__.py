"""Tasks other than seizure detection, one package each. See `ictus.decode.task`."""
