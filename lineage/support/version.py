"""Written out, since reading the installed package's would slow every start."""

VERSION = "0.2.0"
