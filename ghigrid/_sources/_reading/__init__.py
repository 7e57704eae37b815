"""What all adapters work with: files, units, sites, values and plain tables."""
