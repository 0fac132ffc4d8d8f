"""The style of the figures, and their builders."""
