"""What `harness explore` prints and writes."""
