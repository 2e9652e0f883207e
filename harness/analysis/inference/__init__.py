"""What a real table supports, and how large its effects are. docs/statistics.md has the method."""
