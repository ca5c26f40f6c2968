"""What headings and titles say: the one vocabulary for units, currencies, zones, products and ends."""
