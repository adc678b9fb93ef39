"""The strip under the plots: a recording at a glance, and who sounded when."""
