"""Methods that map every price that an owner can bring about."""
