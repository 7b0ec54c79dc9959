"""The templates near one: their 2F, their peak and their posterior."""
