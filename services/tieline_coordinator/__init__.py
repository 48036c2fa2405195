"""The coordinator: each auction from gate opening to its published result."""
