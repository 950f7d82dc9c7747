"""The Altair chart that a user is handed."""

from pathlib import Path
from typing import Any

import altair as alt
import vl_convert

from microsim.report.charts.svg import svg_file


class LayerChart(alt.LayerChart):
    """Altair's own, except that its SVG and PNG are drawn as the report's are, with words whole."""

    def save(self, fp: Any, format: Any = None, *others: Any, **options: Any) -> None:
        path = Path(fp) if isinstance(fp, str | Path) else None
        form = format or (path.suffix.removeprefix(".") if path else None)
        if path is None or form not in ("svg", "png") or others:
            super().save(fp, format, *others, **options)
        elif form == "svg":
            path.write_text(svg_file(self.to_dict()), "utf-8")
        else:
            scale, ppi = options.get("scale_factor", 1), options.get("ppi")
            path.write_bytes(vl_convert.svg_to_png(svg_file(self.to_dict()), scale, ppi))
