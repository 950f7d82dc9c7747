"""What is the result over a grid of inputs?"""
