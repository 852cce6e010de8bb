"""Runs any job on Ray and keeps its results in a run folder. It knows nothing of genes."""
