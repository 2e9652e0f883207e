"""Terminal text, CSV, LaTeX and HTML. Nothing here computes a statistic."""
