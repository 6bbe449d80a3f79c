"""Okabe and Ito's hues. The regions also differ in lightness and texture, so none depends on telling hues apart."""

from ...verdict import Verdict

REGIONS = {Verdict.SAFE: "#dcedf9", Verdict.UNSURE: "#f5dc7a", Verdict.UNSAFE: "#c4500a"}
HATCH = "#cfa62a"
SAFE_SOLID = "#56b4e9"
DEMONSTRATION = "#0b62a4"
OUTLIER = "#8a9099"
PLAN = "#111111"
SUGGESTION = "#a23b7c"
CHOSEN = "#00785a"  # the motion that the slider follows
RULER = "#4a5560"
GRID = "#c9d0d7"
ROBOT = "#b4bac1"
BODY_POINT = "#009e73"
INK = "#1d2733"
FLOOR = "#f7f8fa"
SWEPT = "#b5dbf4"
RISKS = {0: "#fffdf4", 0.001: "#fbf0c2", 0.01: "#f5d36b", 0.1: "#e8932e", 0.5: "#c4500a"}  # from each risk upward


def of_risk(risk: float) -> str:
    return RISKS[max(low for low in RISKS if low <= risk)]
