"""What every package needs: errors, files, options and progress."""
