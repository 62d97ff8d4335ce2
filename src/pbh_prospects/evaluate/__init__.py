"""One mass function in, numbers out: grids, sums over pairs and scans in f_PBH."""
