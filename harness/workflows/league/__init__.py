"""`harness league`: newcomers against the shipped results of a fixed field, on a fixed suite of settings."""
