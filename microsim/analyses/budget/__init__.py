"""What will each payer spend, year by year?"""
