"""What the commands do, each with its own text and page."""
