"""From a drawing, a mesh or a table to the stretch of an outline that a surface follows."""
