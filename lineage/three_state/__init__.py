"""The paper's three-state reduction of a switch."""
