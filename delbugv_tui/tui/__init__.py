"""The screen. It is the only part that imports Textual."""
