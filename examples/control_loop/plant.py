"""Run a controller program against the wheel in time: python plant.py PROGRAM."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from simulators import Wheel
from simulators.wheel.transient import Transient

PERIOD = 15  # s, as in main.c
HEATER_LAG = 60  # s
SENSOR_NOISE = 0.02  # g/kg, one standard deviation
BAND = 0.1  # g/kg: settled means staying this near the set-point
# Each event lasts an hour: process air [°C, g/kg] and the set-point [g/kg].
EVENTS = {
    "start": (27, 11, 7.5),
    "set-point falls": (27, 11, 7.0),
    "air turns drier": (26, 10, 7.0),
    "front passes": (28, 11.5, 7.0),  # over 20 minutes
    "storm": (28, 15.5, 7.0),  # too humid for the wheel
    "storm ends": (27, 11, 7.0),
    "sensor fails": (27, 11, 7.0),  # for 20 minutes
}


def schedule() -> pd.DataFrame:
    periods = 3600 // PERIOD
    table = pd.DataFrame(EVENTS, index=["temperature", "humidity", "set_point"]).T
    table = table.loc[table.index.repeat(periods)].reset_index(names="event")
    table["minute"] = table.index % periods * PERIOD / 60
    ramp = (table["event"] == "front passes") & (table["minute"] < 20)
    table[["temperature", "humidity"]] = table[["temperature", "humidity"]].mask(ramp).interpolate()
    return table.assign(sensor_failed=(table["event"] == "sensor fails") & (table["minute"] < 20))


def simulate(program: str | Path, *arguments: str) -> pd.DataFrame:
    """The schedule, with the supply humidity [g/kg], command [°C] and status of each period."""
    periods, results, heater = schedule(), [], 65.0
    # An aged rotor, which holds less water than the one that the models were built for.
    aged = Wheel(
        max_loading=0.3, process_temperature=27, process_humidity=11, regeneration_humidity=11
    )
    wheel, random = Transient(aged), np.random.default_rng(0)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([Path(program).resolve(), *arguments], **pipes) as controller:
        for now in periods.itertuples():
            inlets = {
                "process_temperature": now.temperature,
                "process_humidity": now.humidity,
                "regeneration_temperature": heater,
                "regeneration_humidity": now.humidity,
            }
            supply = wheel.advance(PERIOD, **inlets)["process_outlet_humidity"].iloc[-1]
            reading = np.nan if now.sensor_failed else random.normal(supply, SENSOR_NOISE)
            print(*inlets.values(), reading, now.set_point, file=controller.stdin, flush=True)
            command, status = controller.stdout.readline().split()
            results.append((supply, float(command), int(status)))
            heater += (float(command) - heater) * (1 - np.exp(-PERIOD / HEATER_LAG))
    return periods.join(pd.DataFrame(results, columns=["supply", "command", "status"]))


def scores(run: pd.DataFrame) -> pd.DataFrame:
    """For each event: the time to settle [min], and the worst error [g/kg]."""
    error = (run["supply"] - run["set_point"]).abs()
    outside = (run["minute"] + PERIOD / 60).where(error > BAND, 0)
    table = pd.DataFrame({"settling": outside, "worst_error": error})
    return table.groupby(run["event"], sort=False).max()


if __name__ == "__main__":
    ways = {"with feedforward": (), "feedback alone": ("alone",)}
    tables = {way: scores(simulate(sys.argv[1], *arguments)) for way, arguments in ways.items()}
    print(pd.concat(tables, axis=1).round(2).to_string())
