"""How does the answer move with the inputs?"""
