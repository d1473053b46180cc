"""The benchmark; bench.py runs it."""
