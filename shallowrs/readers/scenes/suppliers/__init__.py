"""One module for each supplier's delivery."""
