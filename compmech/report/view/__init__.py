"""The stored tables as plain numbers and sentences. Nothing here draws, or knows of HTML."""
