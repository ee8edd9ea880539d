"""Finding seizures: a graded score for each second, and events. `ictus.systems` has its systems."""
