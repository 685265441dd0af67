"""One file for each way of solving or bounding a pricing problem. They know no table and no setting."""
