"""Spectra, band tables and spectral responses."""
