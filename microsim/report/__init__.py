"""What every report shares: the page, its theme, number formats, charts and workbooks."""
