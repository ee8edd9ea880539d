"""The viewer and annotator: a small server, and the page in static/."""
