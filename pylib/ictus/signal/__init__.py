"""From a file's signals to montage channels at one rate."""
