"""What a notebook shows.

plots       pictures of meshes, solutions, indicators and convergence
axes        labels, ticks, legends and reference slopes for plots of curves
printing    a figure at the size of a page
summaries   the table and picture by which an object displays itself
widgets     controls for any function that returns a figure
indices     a mesh with its global indices, before and after admissibility
editor      a mesh to click on
"""
