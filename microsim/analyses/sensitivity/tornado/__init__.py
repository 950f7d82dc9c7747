"""Which input moves the result most?"""
