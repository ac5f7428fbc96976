"""The leaderboard: `entries` verifies the folders, `boards` ranks them, and `pages` writes."""
