"""Private: text, HTML, LaTeX, CSV and plots from plain frames."""
