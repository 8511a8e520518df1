"""The papers' stocking rules, online policies and bounds, in a folder for each kind of problem."""
