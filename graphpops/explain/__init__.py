"""Predictions taken apart by fragments, atoms and bonds; reactions; drawings."""
