"""Real meters: their noise, walk, rates and biases estimated from the setups, and their blunders and tares found."""
