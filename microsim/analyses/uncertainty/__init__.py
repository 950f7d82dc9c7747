"""How sure is the choice, and what is more evidence worth?"""
