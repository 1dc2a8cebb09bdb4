"""Write trees for other tools."""
