"""Does the model pass black-box checks? After TECH-VER (Büyükkaramikli et al. 2019)."""
