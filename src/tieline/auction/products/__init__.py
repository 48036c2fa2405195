"""One module a product: its columns, its price conditions and its explanation."""
