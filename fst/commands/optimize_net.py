import click

from fst.commands.options import network_files
from fst.limits import MAX_STATES
from lmtools.commands.base import command
from lmtools.commands.options import FILE, jobs


@command("optimize-net", "optimize-net linear.fst --stats sizes.json -o reduced.fst")
@click.argument("net", type=FILE, default="-")
@click.option(
    "--topology",
    type=click.Choice(["tree", "reduced"]),
    default="reduced",
    show_default=True,
    help="Stop at the successor trees, or minimize them too.",
)
@click.option(
    "--max-states",
    type=click.IntRange(1, 2**31 - 1),
    default=MAX_STATES,
    show_default=True,
    metavar="N",
    help="Refuse to build a larger tree.",
)
@click.option("--stats", type=FILE, metavar="FILE", help="Write the states, arcs and seconds of each step as JSON.")
@jobs
@network_files
def main(
    net: str,
    topology: str,
    max_states: int,
    stats: str | None,
    jobs: int | None,
    words: str | None,
    phones: str | None,
    key: str | None,
    encoding: str | None,
    output: str,
) -> None:
    """Turn the linear network into the tree or the reduced tree."""
    import json

    from fst.machines.files import Members, Tables, read_members
    from fst.networks.optimization import optimize, summary
    from lmtools.files.outputs import write_lines

    networks = read_members(net, Tables.read(phones, words, encoding), key, encoding)
    machines = networks.machines  # each is handed over, so that it is freed once it has been used
    results = {name: optimize(machines.pop(name), topology, max_states, jobs) for name in list(machines)}
    Members({name: machine for name, (machine, _) in results.items()}, networks.is_archive).write(output)
    if stats:
        write_lines(stats, [json.dumps(summary({name: steps for name, (_, steps) in results.items()}))])
