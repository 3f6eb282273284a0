"""What every layer shares: units, times, groups, and the tables that pass between layers."""
