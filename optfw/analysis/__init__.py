"""What happens around one design: tolerances and sensitivity."""
