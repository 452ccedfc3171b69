"""One module for each field spectrometer's own format."""
