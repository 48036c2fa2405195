"""Answers questions from the logs alone. It only reads them, so it is safe beside a running market.

It is handed a factory of machines, and knows no service by name.
"""
