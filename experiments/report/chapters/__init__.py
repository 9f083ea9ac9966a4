"""What the report says: a module for each chapter, and the methods paragraph.

Imports the figures and the page from `report`, and whatever it shows.
"""
