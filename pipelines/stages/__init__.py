"""The general stages. Each reads its table of the study, calls a method and hands on the result."""
