"""The study file: a module for each of its tables, and `plan` for the design that they ask for."""
