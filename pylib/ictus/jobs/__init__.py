"""Running work: job runners, and stages that survive being killed."""
