"""What does each strategy gain and cost?"""
