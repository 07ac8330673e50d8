passwd last memberroles
group last memberroles
