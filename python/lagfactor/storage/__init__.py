"""The saved-file format, and a schema for each saved class."""
