"""Every key, once. The help screen and the command palette are made from these lists."""

from dataclasses import replace

from textual.binding import Binding


def _key(key: str, action: str, name: str, meaning: str, shown: str | None = None) -> Binding:
    return Binding(key, action, name, key_display=shown or key.split(",")[0], tooltip=meaning, id=action, show=False)


def _asking(key: str, action: str, name: str, meaning: str) -> Binding:
    """A priority binding holds later keys back until its prompt is open, so that fast typing is not lost."""
    return replace(_key(key, action, name, meaning), priority=True)


STEPPING = [
    _key("enter", "accept", "Accept", "Take the step, if it keeps the bug"),
    _key("s", "skip", "Skip", "Pass over the candidate"),
    _key("u", "undo", "Undo", "Take back the skips here, or else go back one step"),
    _key("r", "redo", "Redo", "Go forward again"),
    _key("space", "auto", "Auto-run", "Run to the end, or pause"),
    _asking("a", "auto_steps", "Auto-run some steps", "Run for a number of steps"),
    _asking("z", "auto_size", "Auto-run to a size", "Run until this few neurons are left"),
    _key("g", "again", "Run again", "Call the verifier on the candidate again"),
    _key("f", "methods", "Methods", "Show only one method's candidates (esc shows all), or switch it off"),
    _key("t", "strategy", "Strategy", "Change the strategy, pair order or layer order"),
    _asking("n", "note", "Note", "Attach a note to this step"),
    _key("w", "save", "Save", "Save, and say where; each step is saved anyway"),
]
LOOKING = [
    _key("tab", "switch", "Map", "Go between the candidates and the phase map"),
    _key("c", "compare", "Compare", "Show the map without the candidate, or with it"),
    _key("full_stop", "all_nodes", "All nodes", "List every node in the map, or only neurons", "."),
    _key("plus,equals_sign", "zoom(1)", "Zoom in", "Give each layer more lines", "+"),
    _key("minus", "zoom(-1)", "Zoom out", "Give each layer fewer lines", "-"),
    _key("i", "inspect", "Inspect", "The point in its box, margins and equations"),
    _key("o", "output", "Output", "What each tool printed, live or afterwards"),
    _key("h", "history", "History", "The plot, every step and every trial"),
    _key("v", "report", "Report", "Read report.md"),
]
STEERING = [
    _key("x", "select", "Select", "Select the neurons under the cursor"),
    _key("m", "steer('merge')", "Merge", "Merge the selected neurons"),
    _key("d,delete", "steer('remove')", "Remove", "Remove the selection, frozen at its value"),
    _key("l", "steer('linearize')", "Linearize", "Linearize this layer"),
    _key("b", "steer('bypass')", "Bypass", "Take this node out"),
    _key("left_square_bracket", "steer('cut-head')", "Start here", "Cut the graph: this becomes the input", "["),
    _key("right_square_bracket", "steer('cut-tail')", "End here", "Cut the graph: this becomes the output", "]"),
    _key("p", "steer('pin')", "Pin", "Pin what must stay, so that no step takes it; or release it"),
    _key("escape", "back", "Back", "Clear the selection, or leave the map", "esc"),
]
EVERYWHERE = [
    _key("question_mark,f1", "help", "Help", "This list", "?"),
    _key("ctrl+p", "command_palette", "Commands", "Search all commands", "^p"),
    _key("ctrl+t", "toggle_dark", "Theme", "Switch between light and dark", "^t"),
    _key("q", "quit", "Quit", "Quit; the session can be resumed"),
]
SECTIONS = {
    "Stepping": STEPPING,
    "Looking": LOOKING,
    "In the map (tab), with the arrows": STEERING,
    "Everywhere": EVERYWHERE,
}
