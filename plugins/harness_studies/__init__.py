"""Study files: the default study, and a folder for each paper that `harness reproduce` can run."""
