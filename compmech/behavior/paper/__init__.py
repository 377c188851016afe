"""The models of Darmon, Rand and Girvan for one author: the seasonal GAM and the three machines."""
