"""The tabs of plots in the middle of the window, and the choices beside them."""
