"""Finding methods, reading their parameters, and telling when their code changes."""
