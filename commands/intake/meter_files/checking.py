"""The last step: placed values become loads, or are refused as something else."""

from collections.abc import Mapping

from commands.intake.files import Remarks, problem_of
from commands.intake.meter_files import dials
from commands.intake.meter_files.netting import netted
from commands.intake.meter_files.request import Channel, Extracted, Flow, Metered, MeterOptions
from ledger.errors import Doubt, Refused
from ledger.meter import Measure


def checked(
    placed: Mapping[Channel, list[Metered]],
    extracted: Extracted,
    options: MeterOptions,
    file: str,
    remarks: Remarks,
) -> dict[tuple[str, Measure], list[Metered]]:
    use = {
        channel: _use(readings, channel, extracted, options, file, remarks)
        for channel, readings in placed.items()
    }
    loads = {}
    for meter, kind in dict.fromkeys(channel[:2] for channel in use):
        delivered, exported, net = (use.get(Channel(meter, kind, flow), []) for flow in Flow)
        if delivered or net:
            loads[meter, kind] = [*netted(delivered, exported, file, remarks), *net]
        elif kind is Measure.GENERATION:
            loads[meter, kind] = exported
        elif exported:
            message = f"{meter or 'It'} has export but no delivery, so its load is unknown"
            remarks.warn(f"{message} and it is left out.", file)
    return {key: readings for key, readings in loads.items() if readings}


def _use(
    readings: list[Metered],
    channel: Channel,
    extracted: Extracted,
    options: MeterOptions,
    file: str,
    remarks: Remarks,
) -> list[Metered]:
    given = (one.unit for one in extracted.series[channel] if one.value is not None)
    if not readings or (unit := next(given, None)) is None:
        return readings
    if options.cumulative:
        if not unit.is_energy:
            cause = f"A running total cannot be in {unit.name}."
            doubt = Doubt(cause, f"Give --unit {unit.name}h.", {"unit": ()})
            raise Refused(problem_of(doubt, file))
        return list(dials.use_between(readings, unit, file, remarks))
    if options.cumulative is None and unit.is_energy:
        values = [float(one.kw) for one in sorted(readings, key=lambda one: one.start) if one.kw]
        if dials.looks_like_a_dial(values, readings[0].minutes, named_so=extracted.named_as_dial):
            doubt = Doubt(
                f"The values of {channel.meter or 'its meter'} keep rising, like a dial's running "
                "total.",
                "Give --cumulative to take their differences, or --no-cumulative if each is the "
                "use in its interval.",
                {"cumulative": ()},
            )
            raise Refused(problem_of(doubt, file, readings[0].row))
    return readings
