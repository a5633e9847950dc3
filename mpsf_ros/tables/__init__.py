"""Reads CSV tables of numbers over time, as people and spreadsheets save them."""
