"""When the study is: its days, the outages among them, each author's time zone, and each event's bin."""
