"""Import SBML through libsbml. docs/sbml.md states the rules."""
