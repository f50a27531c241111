"""Counting graphlets: connected induced subgraphs, up to isomorphism of their labels."""
