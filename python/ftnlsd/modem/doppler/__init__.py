"""Carriers that move too fast for the tracker: by a drift, or in steps."""
