"""From settings to checked entries, seeds and draws."""
