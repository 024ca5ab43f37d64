"""Built-in benchmark problems."""
