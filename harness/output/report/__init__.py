"""Self-contained HTML pages, their figures, and tables for a paper."""
