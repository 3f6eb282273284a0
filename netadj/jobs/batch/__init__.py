"""``netadj batch``: each year of an archive alone, then all years together, redoing only what changed."""
