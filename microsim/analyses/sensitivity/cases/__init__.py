"""What is the result under named sets of changes?"""
