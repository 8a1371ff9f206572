"""The desiccant wheel and its plant: weather, season, calibration and control.

`study` is the one seam at which they join a study.
"""
