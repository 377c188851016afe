"""The `timing` model: a point process of each author's posts, minute by minute, pooled over the cohort."""
