"""The run folder, its journal, and the tests that stored results still belong to the model."""
