"""From montage channels to frames."""
