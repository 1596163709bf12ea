"""Reading a sales history, and fitting demand to it. Nothing here knows of chains.

`reading` joins the steps: `formats` makes a grid of cells from a file, `layouts` finds the dated
quantities in it, and `series` sums them by item and period. `cells` serves all three.
"""
