"""The queries behind analyses/communities.py: a row for each thread, and the sums for each community."""
