"""Atmospheres that another program has computed."""
