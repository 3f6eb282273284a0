"""What the user changes or selects before anything is reduced."""
