"""What all the NEC-2 decks that we write have in common."""

SIGNATURE = "CM arraysynth"


def card(name: str, *numbers: float) -> str:
    # Eight figures keep a card within the 80 columns that some NEC-2 programs read.
    return " ".join([name, *(f"{number + 0:.8g}" for number in numbers)])
