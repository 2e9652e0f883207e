"""A walk that is raced against columns which are not on its path."""
