"""The one driver of an inference, for any number of species."""
