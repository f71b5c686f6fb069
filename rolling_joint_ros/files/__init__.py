"""Parameter files, profiles and tables, in and out."""
