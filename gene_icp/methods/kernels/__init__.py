"""The compiled inner loops.

Columns and targets reach them centred and scaled to unit length, one per row of an array, with the
samples of each environment side by side.
"""
