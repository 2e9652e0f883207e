"""The same paths on a working set of columns, for p far above n."""
