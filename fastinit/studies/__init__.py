"""Studies: many runs, stored on disk."""
