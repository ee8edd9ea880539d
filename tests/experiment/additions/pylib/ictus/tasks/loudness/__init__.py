"""A toy task: is a recording quiet or loud?"""
