"""The command `avemlib`: open the workbook, or write its figures."""

import argparse
import os
import shutil
import subprocess
import sys
from pathlib import Path


def notebooks() -> Path:
    """The workbook: inside an installed package, or beside the package in a clone."""
    package = Path(__file__).parent
    return package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"


def copy_notebooks(folder: Path) -> list[Path]:
    """Copy the workbook's files that `folder` lacks, and return them. None is ever replaced."""
    copied = []
    for source in sorted(notebooks().rglob("*")):
        relative = source.relative_to(notebooks())
        hidden = any(part.startswith(".") for part in relative.parts)
        if source.is_file() and not hidden and not os.path.lexists(folder / relative):
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            copied.append(Path(shutil.copyfile(source, folder / relative)))
    return copied


def lab(folder: Path, options: list[str]) -> int:
    """Open JupyterLab on a copy of the workbook."""
    print(
        f"{len(copy_notebooks(folder))} new files in {folder}; those already there are unchanged.", flush=True
    )
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in a container
        options = ["--allow-root", *options]
    start = "--LabApp.default_url=/lab/tree/00_start_here.ipynb"
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        f"--ServerApp.root_dir={folder.resolve()}",
        start,
        *options,
    ]
    if os.name == "posix":  # JupyterLab then gets the signals itself
        os.execv(sys.executable, command)
    return subprocess.call(command)


def write_figures(parser: argparse.ArgumentParser, args: argparse.Namespace) -> None:
    """Write the figures that the command line names, or list them."""
    if args.folder is None and not args.list:
        parser.error("give the folder DIR to write into, or --list")
    from . import figures

    if args.list:
        print(*figures.names(), sep="\n")
        return
    try:
        paths = figures.write_all(args.folder, args.names)
    except ValueError as error:
        parser.error(str(error))
    for path in paths:
        print(path, flush=True)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="avemlib", description="The adaptive virtual element workbook.")
    commands = parser.add_subparsers(dest="command", required=True)
    opener = commands.add_parser(
        "lab", help="copy the notebooks into DIR and open JupyterLab, which gets any --option=value"
    )
    opener.add_argument("folder", metavar="DIR", type=Path, nargs="?", default=Path("avemlib-notebooks"))
    writer = commands.add_parser(
        "figures", help="write the paper's figures and table, and the experiments' plots"
    )
    writer.add_argument("folder", metavar="DIR", type=Path, nargs="?")
    writer.add_argument("names", metavar="NAME", nargs="*", help="only these; by default all")
    writer.add_argument("--list", action="store_true", help="print the names and write nothing")
    args, others = parser.parse_known_args(arguments)
    try:
        if args.command == "lab":
            return lab(args.folder, others)
        parser.parse_args(arguments)
        write_figures(writer, args)
    except OSError as error:
        parser.exit(1, f"avemlib: {error}\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
