"""When rules act. docs/rules.md gives the meanings that are worked out here."""
