"""Errors that the user can put right."""


class InputError(ValueError):
    """Bad input or settings. Each problem says where it is and what to do about it."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class InputWarning(UserWarning):
    """Part of the input is not used, or was read under an assumption."""
