"""Names for annotations only, so that loading a problem imports neither pandas nor plotly."""

from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

DataFrame: TypeAlias = "pd.DataFrame"
Figure: TypeAlias = "go.Figure"
