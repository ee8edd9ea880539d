"""One module for each corpus: it finds the files and their labels, and `prepare` does the rest."""
