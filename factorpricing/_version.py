"""The version of this release. `setup.cfg` reads it from here."""

__version__ = "1.1.0"
