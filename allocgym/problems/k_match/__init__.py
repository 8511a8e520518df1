"""Choosing the locations at which uncertain supply may meet uncertain demand."""
