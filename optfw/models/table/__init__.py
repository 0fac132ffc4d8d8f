"""Problems whose model is a fit to a table of experiments."""

from optfw.models.table.declaration import table_problem

__all__ = ["table_problem"]
