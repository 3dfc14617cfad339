"""Each widget takes a value and draws it. None calls the engine."""
