"""Table 5, its data columns: responses to bonus depreciation (equations 11 and 12)."""

from firmkernels.exhibits import Exhibit
from firmsweep.evidence.data import Data
from firmsweep.evidence.layout import beside, regression_table

NEEDS = ("tax_price", "cash_flow")
WANTS = ("investment_rate", "rd_sales", "real_sales")
_PRICE = "Tax price of investment"
_COLUMNS = {
    "(1) Investment rate": ("investment_rate", "1"),
    "(3) R&D to sales": ("rd_sales", "1"),
    "(5) R&D to sales, small firms": ("rd_sales", "sales_rank <= 0.3"),
    "(6) R&D to sales, large firms": ("rd_sales", "sales_rank > 0.7"),
}


def run(data: Data) -> Exhibit:
    if "real_sales" in data.frame:
        ranks = data.frame.groupby("firm")["real_sales"].mean().rank(pct=True)
        data.frame["sales_rank"] = data.frame["firm"].map(ranks)
    keys = {"x": list(NEEDS), "absorb": ["firm", "year"], "cluster": ["firm", "year"]}
    columns = {label: data.fit("fe", keep, y=y, **keys) for label, (y, keep) in _COLUMNS.items()}
    note = (
        "Firm and year effects, with cash flow as a control. Errors are clustered by firm and by year. "
        "Small and large firms are the bottom and top 30% of firms by mean real sales."
    )
    table = regression_table("Responses to the tax price", columns, {_PRICE: "tax_price"}, note=note)
    reason = (
        "The paper gives neither the tax rate nor the yearly bonus rates, and uses Zwick and Mahon's table."
    )
    published = beside(table, {_PRICE: "-1.41 -0.24 -0.53 -0.13"}, reason)
    return Exhibit("Table 5: bonus depreciation", [table], published=published)
