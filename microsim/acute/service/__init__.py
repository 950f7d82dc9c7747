"""What a planner describes: hospitals, routing, treatment rules, wards and outcomes."""
