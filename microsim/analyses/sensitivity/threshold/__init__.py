"""At what value of an input does the choice flip?"""
