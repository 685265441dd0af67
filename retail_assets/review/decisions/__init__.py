"""The merchant's decisions on a published plan: their record, the prices that follow from them, and the approval."""
