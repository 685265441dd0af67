"""Next week's prices, markdowns, orders and shelf facings from a retailer's sales export."""
