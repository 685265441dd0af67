"""The steps from a catalogue and a demand model to a table of prices."""
