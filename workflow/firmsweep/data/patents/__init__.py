"""PatentsView's bulk files: reading them, matching assignees to firms and counting self-citations."""
