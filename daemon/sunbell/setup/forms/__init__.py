"""The forms that change a settings file from the page, and what they are allowed to change."""
