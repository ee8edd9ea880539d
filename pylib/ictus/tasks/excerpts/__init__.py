"""What the tasks share that give a whole excerpt one class, by scoring its windows."""
