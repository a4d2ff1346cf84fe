"""Delivers the plan. One thread makes every decision; outputs only send."""
