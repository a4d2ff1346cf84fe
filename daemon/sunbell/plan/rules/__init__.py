"""When rules act. docs/reference/rules.md gives the meanings that are worked out here."""
