"""Dates: their names, spellings, calendars and time zones, and how two sets are matched."""
