"""Black-box checks on any scenario, after TECH-VER (Büyükkaramikli et al. 2019)."""
