"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

StudyName = Annotated[
    str, Argument(metavar="STUDY", help="A name from `synth list`, or a .py study script.")
]
LayoutFile = Annotated[Path, Argument(metavar="LAYOUT", help="A CSV, TSV, text or xlsx layout.")]
ModelName = Annotated[
    str | None, Option("--model", metavar="MODEL", help="From `synth list`. [default: dipoles]")
]
Assignments = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a setting; repeatable.")
]
Budget = Annotated[int | None, Option("--budget", help="Evaluations. [default: the study's]")]
Out = Annotated[
    Path | None, Option("--out", metavar="DIR", help="The folder to write. [default: under runs/]")
]
Resume = Annotated[bool, Option("--resume", help="Go on with what the folder holds.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace what the folder holds.")]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Use a Dask cluster.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON, at full precision.")]
