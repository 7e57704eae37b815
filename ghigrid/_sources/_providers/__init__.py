"""One small adapter for each provider, which knows what its files leave unsaid."""
