"""The HTML report, and the parts of it that the dashboard shows too."""
