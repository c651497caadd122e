"""Reads an allocation from tables, or from OR-Library's format."""
