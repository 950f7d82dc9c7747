"""The pieces that charts are made of, as Vega-Lite specifications."""
