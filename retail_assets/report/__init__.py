"""What the merchant receives: the CSV files, `summary.json`, `plan.xlsx` and `report.html`."""
