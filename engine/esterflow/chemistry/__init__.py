"""Esters, their labels, feedstocks, and the basis of a composition."""
