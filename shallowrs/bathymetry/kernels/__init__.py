"""The hot loops, compiled by Numba. Import these modules only where they are used: Numba takes a second to load."""
