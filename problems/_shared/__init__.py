"""What several papers use. Nothing here imports a paper."""
