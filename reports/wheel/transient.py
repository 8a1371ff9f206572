"""The wheel's outlets against time."""

import pandas as pd

from reports.chapter import Chapter, Chart
from reports.style import label, new_figure


def chapter(outlets: pd.DataFrame) -> Chapter:
    charts = []
    for quantity, unit in (("temperature", "°C"), ("humidity", "g/kg")):
        figure, axes = new_figure()
        for name in outlets.filter(like=f"_outlet_{quantity}"):
            axes.plot(outlets["time"] / 60, outlets[name], label=name.split("_")[0])
        axes.set(xlabel=label("time", "min"), ylabel=label(f"outlet {quantity}", unit))
        axes.legend(frameon=False)
        charts.append(Chart(f"The {quantity} of each stream, mixed over its sector.", figure))
    last, humidity = outlets.iloc[-1], outlets["process_outlet_humidity"]
    answer = (
        f"At {last['time']:.0f} s the process air leaves at "
        f"{last['process_outlet_temperature']:.1f} °C and {humidity.iloc[-1]:.2f} g/kg. On the way "
        f"it was between {humidity.min():.2f} and {humidity.max():.2f} g/kg."
    )
    return Chapter("The wheel in time", [answer], blocks=charts)
