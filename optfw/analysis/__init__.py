"""Questions asked of a problem or of finished runs."""
