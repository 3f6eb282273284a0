"""What lies under a map: coasts and borders, distances, and a layout for stations without positions."""
