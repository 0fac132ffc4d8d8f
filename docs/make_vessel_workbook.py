"""Write studies/vessel.xlsx. LibreOffice computes it, so that the file has saved results.

Usage: python docs/make_vessel_workbook.py
"""

import subprocess
import tempfile
from pathlib import Path

import openpyxl
from openpyxl.styles import Font
from openpyxl.workbook.defined_name import DefinedName

CALCULATION = [
    ["Cylindrical pressure vessel with hemispherical heads"],
    [],
    ["Wall thickness", 12, "mm"],
    ["Inner radius", 600, "mm"],
    ["Length", 3000, "mm"],
    ["Pressure", 1.6, "MPa"],
    ["Material", "carbon steel"],
    [],
    ["Weld factor", "=IF(B3<=16,0.85,1)"],
    ["Allowable stress", "=VLOOKUP(B7,materials,2,FALSE)*B9", "MPa"],
    ["Hoop stress", "=B6*(B4+B3/2)/B3", "MPa"],
    ["Volume", "=PI()*B4^2*(B5+4/3*B4)/1E9", "m^3"],
    ["Mass", "=2*PI()*(B4+B3/2)*(B5+2*B4+B3)*B3/1E9*VLOOKUP(B7,materials,3,FALSE)", "kg"],
    ["Cost", "=ROUND(B13*VLOOKUP(B7,materials,4,FALSE)*(1+15%),2)"],
]
MATERIALS = [
    ["Material (example values)", "Allowable stress (MPa)", "Density (kg/m^3)", "Price per kg"],
    ["carbon steel", 140, 7850, 1.2],
    ["stainless steel", 165, 7950, 4.0],
    ["aluminium", 75, 2680, 4.5],
]
NAMES = {"materials": "Materials!$A$2:$D$4", "hoop": "Calc!$B$11", "mass": "Calc!$B$13"}

book = openpyxl.Workbook()
book.remove(book.active)
for title, rows in (("Calc", CALCULATION), ("Materials", MATERIALS)):
    sheet = book.create_sheet(title)
    for row in rows:
        sheet.append(row)
    for column in "ABCD":
        sheet.column_dimensions[column].width = 26
        sheet[f"{column}1"].font = Font(bold=True)
for name, cells in NAMES.items():
    book.defined_names[name] = DefinedName(name, attr_text=cells)
with tempfile.TemporaryDirectory() as folder:
    book.save(draft := Path(folder, "vessel.xlsx"))
    profile = f"-env:UserInstallation={Path(folder, 'profile').as_uri()}"
    convert = ["--convert-to", "xlsx", "--outdir", Path(__file__).parents[1] / "studies"]
    subprocess.run(["soffice", profile, "--headless", *convert, draft], check=True)
