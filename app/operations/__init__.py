"""What sets the journey going, and what watches it: sources, outlooks, jobs and monitoring."""
