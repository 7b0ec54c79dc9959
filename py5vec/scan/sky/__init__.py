"""The sweep of a box that covers some of the sky. docs/all-sky.md has the method.

Read `tile`, `grids` and `lattice` for the templates, `plan` for their spacing, and then `sweep`.
"""
