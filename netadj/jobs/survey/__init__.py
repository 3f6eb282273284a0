"""What all jobs that read a survey share."""
