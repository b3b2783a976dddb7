"""Methods that search, where the prices are too many to map."""
