"""Make a tree's tables anew: with some cells selected or cut out, or with other columns."""
