"""How an owner turns the market that it expects into offers."""

from agents.policies.bid import Bid

__all__ = ["Bid"]
