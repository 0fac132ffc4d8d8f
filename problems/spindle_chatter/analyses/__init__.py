"""The assembly's frequency response and stability lobes, and what moves them."""
