"""The `timing` model: a marked point process of each author's posts, pooled over the cohort. See docs/method.md.

    λ(t) = Σ_B φ[B, phase(t)] Σ_{k in B} s[family(k)] w[k] x_k(t)
    log L = Σ_i log Σ_B λ_B(t_i) m_B(i) - ∫ λ(t) dt

Start at `TimingModel` in estimator.py.

The data
    log, timeline           the authors' posts and mentions as flat tables; when posts could be seen
    histories               the same as arrays for the kernels
    flat_threads            whom a post replies to, where the log names only its thread
The model
    terms                   the terms x_k, with their families and their blocks B
    clock, crowd            the author's own weekly pattern, and the activity of everyone else
    candidates              the mentions that each post may answer
    design, integrals       x_k at each post, and its integral over time
    marks                   m_B, the likelihood of whom a post addresses
    models                  these put together, once to describe posts and once to forecast minutes
Fitting
    em                      one author's s, w and φ, given their priors
    pooling, placebo        the priors, from a sample of the cohort; the same with the mentions shuffled
Results for an author
    authors                 fits a batch of authors
    attribution, delays     the shares of bursts and of answers, and how soon they come
    goodness_of_fit         the test by time rescaling
    pairs, excerpts         who is answered, and a stretch of the timeline to draw
    one_author              `study_times`, which needs no cohort
Results for the cohort
    measures                each measure, as it is estimated for a group and for a period
    draws, mixture, groups  a group's estimates, their intervals, and the differences between groups
    sums, trend             the same period by period, and before and after a date
"""
