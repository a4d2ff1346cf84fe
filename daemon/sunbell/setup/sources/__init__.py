"""One module for each way in which devices make themselves known. Every function is pure."""
