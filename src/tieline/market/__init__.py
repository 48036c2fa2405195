"""The vocabulary that all parts share: units, calendar, products, rulebooks and topology."""
