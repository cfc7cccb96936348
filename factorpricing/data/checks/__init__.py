"""The checks of values and units that wide and long data share."""
