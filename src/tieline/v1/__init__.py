"""Generated from proto/ by `make proto`. Never edit it."""
