"""What the results of all jobs share."""
