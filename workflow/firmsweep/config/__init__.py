"""The study file: reading it, checking it, and what each of its entries depends on."""
