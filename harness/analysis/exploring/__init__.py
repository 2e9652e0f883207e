"""The statistics of `harness explore`: where a method is behind, and whether fresh draws confirm it."""
