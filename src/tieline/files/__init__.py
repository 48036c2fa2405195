"""Reading and writing files. All input passes `text` first, so every format gets the same care."""
