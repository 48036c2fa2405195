"""Markets that ship with Tieline. Their parties are invented, and their figures are round."""
