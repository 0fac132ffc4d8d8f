"""The papers that ship with optfw, each a registered problem."""
