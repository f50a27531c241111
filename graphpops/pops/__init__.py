"""Penalized least squares, POPS and calibration. Nothing here knows chemistry."""
