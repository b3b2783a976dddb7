"""The machinery that every strategic owner shares."""
