"""Reports on studies."""
