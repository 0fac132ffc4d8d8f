"""An Excel workbook as a model.

`xlsx` reads the file. `program` follows the outputs back to the cells that matter, and
`translation` restates their formulas in the forms that the library formualizer is tested to
compute correctly. `engine` runs them, and `saved_results` compares the result with the file.
"""

from optfw.models.workbook.model import Workbook

__all__ = ["Workbook"]
