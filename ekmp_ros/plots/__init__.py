"""Pictures of skills and plans. They are drawn into files, so they need no display."""
