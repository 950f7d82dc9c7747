"""Life tables as statistics offices publish them."""
