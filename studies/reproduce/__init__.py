"""Each paper redrawn, with its published figures beside ours."""
