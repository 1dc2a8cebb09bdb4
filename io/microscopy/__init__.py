"""Read what cell trackers write. docs/microscopy.md lists the formats."""
