"""What every subject of the settlement shares."""
