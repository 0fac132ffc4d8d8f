"""Problems by name: those that installed packages register, and pymoo's test problems."""
