"""The daemon's side of the page's forms. Only this writes the settings file."""
