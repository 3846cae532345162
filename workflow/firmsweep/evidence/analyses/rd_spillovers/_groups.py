"""What the descriptive exhibits share."""

WITH_RD = "rd_stock >= 0.05"  # 50 million dollars
GROUPS = {"Without R&D": f"not {WITH_RD}", "With R&D": WITH_RD}
LABELS = {
    "bea_capital": "Capital (BEA method)",
    "age_capital": "Capital (average-age method)",
    "real_sales": "Sales",
    "emp": "Employees (thousands)",
    "rd_stock_zero": "R&D stock (from zero)",
    "rd_stock_steady": "R&D stock (from spending / depreciation)",
    "rd_stock_growing": "R&D stock (from spending / (depreciation + growth))",
    "investment": "Investment",
    "real_rd": "R&D spending",
}
UNITS = "The main sample, in billions of 2012 dollars."
