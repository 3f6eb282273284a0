"""``netadj review``: look at a survey in a browser, mend it, and see it adjusted again."""
