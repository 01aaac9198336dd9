"""Synchronous HMMs (Zhao and Juang): one vector of mixture weights for each speech scene."""
