//! Adaptive mesh refinement on overlaid, rotated rectangles.
