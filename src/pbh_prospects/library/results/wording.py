"""Phrases that several results share."""


def query_in_words(chirp_mass: tuple[float, float], years: float) -> str:
    low, high = chirp_mass
    return f"a source-frame chirp mass of {low:g} to {high:g} M☉, in {years:g} yr"
