"""Okabe and Ito's hues. The regions also differ in lightness and texture, so none depends on telling hues apart."""

from ...verdict import Verdict

REGIONS = {Verdict.SAFE: "#dcedf9", Verdict.UNSURE: "#f5dc7a", Verdict.UNSAFE: "#c4500a"}
HATCH = "#cfa62a"
SAFE_SOLID = "#56b4e9"
DEMONSTRATION = "#0b62a4"
OUTLIER = "#8a9099"
PLAN = "#111111"
SUGGESTION = "#a23b7c"
ARM = "#4a5560"
INK = "#1d2733"
