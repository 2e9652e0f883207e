"""What each column says of the response by itself."""
