"""Choosing a plant's layout and sizes for a site, and whether it pays."""
