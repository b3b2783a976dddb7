"""What a run leaves behind: its tables, its folder, its summary and where it came from."""
