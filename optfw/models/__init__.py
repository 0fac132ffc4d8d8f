"""The protocol that every kind of model meets, the kinds, and their fingerprints."""
