"""Which values of the inputs meet the targets?"""
