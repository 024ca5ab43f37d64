"""The stages of the paper's method: for a block of runs, and each on its own for users."""
