"""The loudest template in noise, which gives a search its p-value and its threshold."""
