"""The type of a seizure, by the votes of its 1 s frames."""
