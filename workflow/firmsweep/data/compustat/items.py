"""The Compustat items that are known by name and by label. They are the ones read from a wide export."""

import re

IDENTIFIERS = {"gvkey": "Global Company Key", "datadate": "Data Date", "fyear": "Data Year - Fiscal"}
# The value that a row must have. Other values repeat a firm-year in another format.
SCREENS = {"indfmt": "INDL", "datafmt": "STD", "consol": "C", "popsrc": "D"}
GLOBAL_SCREENS = {"datafmt": "HIST_STD", "popsrc": "I"}  # the standard rows of Compustat Global
FLAGS = {
    "indfmt": "Industry Format",
    "datafmt": "Data Format",
    "consol": "Level of Consolidation - Company Annual Descriptor",
    "popsrc": "Population Source",
    "curcd": "ISO Currency Code",
    "costat": "Active/Inactive Status Marker",
    "fic": "Current ISO Country Code - Incorporation",
    "loc": "Current ISO Country Code - Headquarters",
}
NAMES = {"conm": "Company Name", "conml": "Company Legal Name", "tic": "Ticker Symbol", "cusip": "CUSIP"}
# Text, because a NAICS code is a prefix of two to six digits.
CODES = {
    "naics": "North American Industry Classification Code",
    "naicsh": "North America Industrial Classification System - Historical",
    "cik": "CIK Number",
}
DESCRIPTORS = {
    "sic": "Standard Industry Classification Code",
    "sich": "Standard Industrial Classification - Historical",
    "gind": "GIC Industries",
    "fyr": "Fiscal Year-end Month",
}
AMOUNTS = {
    "act": "Current Assets - Total",
    "aqc": "Acquisitions",
    "at": "Assets - Total",
    "capx": "Capital Expenditures",
    "ceq": "Common/Ordinary Equity - Total",
    "che": "Cash and Short-Term Investments",
    "cogs": "Cost of Goods Sold",
    "csho": "Common Shares Outstanding",
    "dd1": "Long-Term Debt Due in One Year",
    "dlc": "Debt in Current Liabilities - Total",
    "dltt": "Long-Term Debt - Total",
    "dp": "Depreciation and Amortization",
    "dpact": "Depreciation, Depletion and Amortization (Accumulated)",
    "dvc": "Dividends Common/Ordinary",
    "ebitda": "Earnings Before Interest",
    "emp": "Employees",
    "fopt": "Funds From Operations - Total",
    "ib": "Income Before Extraordinary Items",
    "invt": "Inventories - Total",
    "lct": "Current Liabilities - Total",
    "lt": "Liabilities - Total",
    "ni": "Net Income (Loss)",
    "oancf": "Operating Activities - Net Cash Flow",
    "oibdp": "Operating Income Before Depreciation",
    "pi": "Pretax Income",
    "ppegt": "Property, Plant and Equipment - Total (Gross)",
    "ppent": "Property, Plant and Equipment - Total (Net)",
    "prcc_f": "Price Close - Annual - Fiscal",
    "revt": "Revenue - Total",
    "sale": "Sales/Turnover (Net)",
    "seq": "Stockholders Equity - Parent",
    "txdb": "Deferred Taxes (Balance Sheet)",
    "xrd": "Research and Development Expense",
    "xsga": "Selling, General and Administrative Expense",
}
ITEMS = IDENTIFIERS | FLAGS | NAMES | CODES | DESCRIPTORS | AMOUNTS
# A CRSP-merged export repeats a firm-year for each share class. These columns describe the class.
LINKS = {
    "lpermno": "Historical CRSP PERMNO Link to COMPUSTAT Record",
    "lpermco": "Historical CRSP PERMCO Link to COMPUSTAT Record",
    "liid": "Security-level Identifier",
    "linkdt": "First Effective Date of Link",
    "linkenddt": "Last Effective Date of Link",
    "linkprim": "Primary Link Marker",
    "linktype": "Link Type Code",
}
SECURITY = ("tic", "cusip", "iid", "exchg", "permno", "permco")
# Numbers that say nothing of whether a firm reported accounts: its codes, and what the market records.
NOT_AMOUNTS = (
    "fyear|sich?|gind|gsector|ggroup|gsubind|fyrc?|exchg|stko|dlrsn|spcindcd|spcseccd|upd"
    "|src|scf|ismod|ein|phone|fax|addzip|priusa|prican|prirow|ipodate|dldte|[af]?pdate|apdedate|currtr|curuscn|.+_in_file"
)
MARKET = (
    r"(prc[chl]|cshtr|dvps[px]|adjex)_[cf]|prc|ret|csho|mkvalt|ajex|ajp|mv|mcap|mktcap|price"
    r"|.*(share|stock|market|closing)[ _]?price.*|.*market[ _]?(cap|value).*"
)
QUARTERLY = {
    "fqtr": "Fiscal Quarter",
    "datacqtr": "Calendar Data Year and Quarter",
    "datafqtr": "",
    "fyearq": "",
}


def _key(label: str) -> str:
    return re.sub(r"[\W_]", "", label.lower().replace("&", "and"))


_KNOWN = ITEMS | LINKS | QUARTERLY
_BY_LABEL = {_key(text): code for code, label in _KNOWN.items() for text in (code, label) if text} | {
    _key("Standard and Poor's Identifier"): "gvkey",
    _key("Level of Consolidation"): "consol",
}


def item_name(header: str) -> str:
    """A header in lower case, or the item's code if it is a label or holds the code in brackets."""
    text = header.strip().lower()
    if leading := re.match(r"\((\w+)\) |(\w+) -- ", text):
        return leading[1] or leading[2]
    if _key(text) in _BY_LABEL and (" " in text or "/" in text or _BY_LABEL[_key(text)] != _key(text)):
        return _BY_LABEL[_key(text)]
    trailing = re.search(r" \((\w+)\)$", text)
    return trailing[1] if trailing and trailing[1] in _KNOWN else text


def is_known(header: str) -> bool:
    return item_name(header) in _KNOWN
