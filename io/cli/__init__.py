"""The `cellkin` command. Each command imports what it needs when it runs, so help is instant."""

import sys
import warnings
from collections.abc import Sequence
from signal import SIGINT
from typing import Any

import click

from ...lineage.support.errors import CellkinError
from ..files import new_files
from ..signals import ending_as_ctrl_c
from .analyze import analyze
from .calibrate import calibrate
from .check import check
from .compare import compare
from .completion import complete
from .console import spell_out_for_narrow_consoles
from .continuing import continue_
from .convert import convert
from .export import export
from .fit import fit
from .importing import import_
from .models import models
from .pool import pool
from .rare import rare
from .rates import rates
from .reconstruct import reconstruct
from .report import report
from .run import run
from .sweep import sweep

_COMMANDS = [models, run, continue_, sweep, rare, convert]
_COMMANDS += [analyze, report, compare, calibrate, rates, fit, reconstruct]
_COMMANDS += [import_, check, pool, export]
_PYTHON_NAMES = {"simulate": "run", "extend": "continue", "rare_passages": "rare"}


class _Commands(click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return super().get_command(ctx, _PYTHON_NAMES.get(cmd_name, cmd_name))


for _command in _COMMANDS:
    complete(_command)


@click.group(
    cls=_Commands, commands=_COMMANDS, context_settings={"help_option_names": ["-h", "--help"]}
)
@click.version_option(package_name="cellkin")
def cellkin() -> None:
    """Simulate gene circuits in growing, dividing cells, and analyse their lineage trees."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and end a user's mistake with one line and no traceback."""
    spell_out_for_narrow_consoles()
    try:
        with warnings.catch_warnings(), ending_as_ctrl_c():
            warnings.showwarning = _show_warning
            return int(cellkin.main(arguments, "cellkin", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        return 0
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "cellkin"
        return _fail(f"{error.format_message()} See '{command} --help'.", status=2)
    except (CellkinError, click.ClickException) as error:
        return _fail(str(error))
    except MemoryError:
        return _fail("out of memory. Use fewer cells or fewer samples.")
    except click.Abort as error:
        saved = str(error.__cause__ or "")
        advice = f" {saved}; go on with 'cellkin continue'." * bool(saved)
        return _fail(f"interrupted.{advice}", 128 + getattr(error.__cause__, "number", SIGINT))
    except KeyboardInterrupt as interruption:
        return _fail("interrupted.", 128 + getattr(interruption, "number", SIGINT))
    finally:
        new_files.clear()


def _fail(message: str, status: int = 1) -> int:
    print("cellkin: error:", *message.split(), file=sys.stderr)
    return status


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"cellkin: warning: {message}", file=sys.stderr)
