"""One module for each market."""
