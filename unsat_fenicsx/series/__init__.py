"""Records against time: what the rows of a gauge, a logger or a weather service mean."""
