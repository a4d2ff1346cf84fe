"""Pictures, as SVG text. Nothing here touches a clock, a socket or a user's file."""
