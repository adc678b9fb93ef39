"""The plots. Each draws a `History` and holds no results of its own."""
