"""Gujer matrices as TOML files, their parser and their continuity check."""
