"""Gene trees as strings and flat arrays."""
