"""Simulated houses and weather, the whole system emulated around them, and its report."""
