"""Reasons in words, for the topics, `why`, the history, the notices and the page.

The deciders give a reason as a value. This package finds its code and its fields, and the site's
language file has the sentence: see settings/languages/en.toml. The modules here give the technical
form, and those of `plain` the family's.
"""
