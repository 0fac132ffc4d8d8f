"""The worksheet functions that optfw computes. Each is compared with LibreOffice in the tests.

A signature has a letter for each argument:

    v  one value
    t  one value, as text
    r  a range
    a  a range, or an array that is computed element by element in any kind of formula

The arguments after `|` may be left out, and those in brackets may be repeated.
"""

import re

from optfw.errors import InputError

_BY_SIGNATURE = {
    "": "PI TRUE FALSE NA",
    "v": (
        "ABS SIGN INT EVEN ODD SQRT SQRTPI EXP LN LOG10 FACT GAMMA GAMMALN ERFC DEGREES RADIANS "
        "SIN COS TAN COT SEC CSC ASIN ACOS ATAN ACOT SINH COSH TANH COTH SECH CSCH ASINH ACOSH "
        "ATANH NORMSDIST NORMSINV NORM.S.INV NOT ISNUMBER ISTEXT ISNONTEXT ISBLANK ISERROR ISERR "
        "ISNA ISEVEN ISODD ISLOGICAL ERROR.TYPE N T VALUE CHAR YEAR MONTH DAY"
    ),
    "v|v": "TRUNC LOG ERF GESTEP DELTA CEILING.PRECISE FLOOR.PRECISE",
    "v|vv": "CEILING.MATH FLOOR.MATH",
    "vv": (
        "ROUND ROUNDUP ROUNDDOWN MROUND CEILING FLOOR MOD QUOTIENT POWER ATAN2 COMBIN PERMUT "
        "BESSELJ BESSELY BESSELI BESSELK NORM.S.DIST IFERROR IFNA TEXT"
    ),
    "vvv": "NORMINV NORM.INV CONVERT DATE",
    "vvvv": "NORMDIST NORM.DIST LOGNORM.DIST WEIBULL WEIBULL.DIST",
    "vvv|vv": "PMT PV FV NPER",
    "vvv|vvv": "RATE",
    "vv|v": "IF",
    "vv(v)": "CHOOSE SWITCH",
    "vv(vv)": "IFS",
    "v(v)": "GCD LCM",
    "r(r)": (
        "SUM PRODUCT SUMSQ MIN MAX MINA MAXA AVERAGE AVERAGEA MEDIAN COUNT COUNTA STDEV STDEVP "
        "STDEV.S STDEV.P VAR VARP VAR.S VAR.P GEOMEAN HARMEAN AVEDEV DEVSQ AND OR XOR"
    ),
    "r": "COUNTBLANK ROWS COLUMNS TRANSPOSE",
    "|r": "ROW COLUMN",
    "rv": "LARGE SMALL PERCENTILE PERCENTILE.INC PERCENTILE.EXC QUARTILE QUARTILE.INC COUNTIF",
    "r|v": "IRR",
    "vr|v": "RANK RANK.EQ MATCH",
    "vr(r)": "NPV SUBTOTAL",
    "vvvr": "SERIESSUM",
    "rv|r": "SUMIF AVERAGEIF",
    "rv(rv)": "COUNTIFS",
    "rrv(rv)": "SUMIFS AVERAGEIFS MAXIFS MINIFS",
    "vrv|v": "VLOOKUP HLOOKUP",
    "va|a": "LOOKUP",
    "vaa|vvv": "XLOOKUP",
    "va|vv": "XMATCH",
    "av|v": "INDEX",
    "rvv|vv": "OFFSET",
    "a": "MDETERM MINVERSE",
    "aa": "SLOPE INTERCEPT RSQ CORREL PEARSON STEYX SUMXMY2 SUMX2MY2 SUMX2PY2 MMULT",
    "a(a)": "SUMPRODUCT",
    "vaa": "FORECAST FORECAST.LINEAR",
    "aa|v": "LINEST",
    "aav": "TREND GROWTH",
    "t": "LEN UPPER LOWER TRIM CODE",
    "t|v": "LEFT RIGHT",
    "tv": "REPT",
    "tvv": "MID",
    "tt": "EXACT",
    "tt|v": "FIND SEARCH",
    "ttt|v": "SUBSTITUTE",
    "tvvt": "REPLACE",
    "t(t)": "CONCATENATE CONCAT",
}
SIGNATURES = {name: kinds for kinds, names in _BY_SIGNATURE.items() for name in names.split()}

_SUBTOTALS = "AVERAGE COUNT COUNTA MAX MIN PRODUCT STDEV STDEVP SUM VAR VARP"
_CONDITIONAL = "SUMIF SUMIFS AVERAGEIF AVERAGEIFS MAXIFS MINIFS COUNTIF COUNTIFS"
_OF_LISTS = "VLOOKUP HLOOKUP LOOKUP XLOOKUP MATCH XMATCH INDEX LARGE SMALL SUMPRODUCT"
SUBTOTALS, CONDITIONAL = _SUBTOTALS.split(), _CONDITIONAL.split()
# The blank cells below a sheet's last row change nothing in these.
TAKE_WHOLE_LINES = {*_BY_SIGNATURE["r(r)"].split(), *CONDITIONAL, *_OF_LISTS.split()}


def argument_kinds(name: str, count: int) -> str:
    """The letter of each argument in a call of this function."""
    if name not in SIGNATURES:
        raise InputError(f"the function {name} is not supported")
    needed, optional, repeated = re.split(r"(\w*)\|?(\w*)\(?(\w*)\)?", SIGNATURES[name])[1:4]
    extra = count - len(needed)
    if extra < 0 or (extra % len(repeated) if repeated else extra > len(optional)):
        raise InputError(f"{name} with {count} arguments is not supported")
    return (needed + optional + repeated * count)[:count]
