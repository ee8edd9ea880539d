"""What the tasks share that give a whole excerpt one class, by scoring its windows.

Such a task's package offers `load(model) -> Classifier`, and `results.report(decodes)`.
"""
