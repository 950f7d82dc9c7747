"""What is it worth to know only some of the inputs?"""
