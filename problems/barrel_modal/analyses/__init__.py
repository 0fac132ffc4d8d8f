"""The barrel's modes and response, and what a record of its vibration shows."""
