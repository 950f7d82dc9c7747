"""What a column's heading and cells mean: numbers, units, times, ages and sexes."""
