"""Write the code that steps a model's cells in vector lanes."""
