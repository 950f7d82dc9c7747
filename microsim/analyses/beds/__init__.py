"""How many beds does each ward need?"""
