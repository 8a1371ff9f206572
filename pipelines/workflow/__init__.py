"""The functions that take a whole study, and so join the general stages with the desiccant ones.

`run` is the flow of data as code, and the place to start reading.
"""
