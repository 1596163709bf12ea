"""The options of the commands, each declared once for Python, the command line and the manual."""
