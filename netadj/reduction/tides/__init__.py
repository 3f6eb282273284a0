"""The tide, ocean loading and polar motion, and the check of a meter's own tide."""
