"""Figures, HTML, CSV and terminal tables. Nothing is computed here."""
