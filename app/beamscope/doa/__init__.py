"""Direction-of-arrival (DOA) estimators. Each gives a spatial spectrum and detections."""
