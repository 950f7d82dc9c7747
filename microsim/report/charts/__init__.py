"""Charts of stored results, as Vega-Lite specifications."""
