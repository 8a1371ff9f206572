"""The solar desiccant evaporative cooling plant of Kowalski (2013), section 9.3.

    outdoor → desiccant wheel → heat wheel → humidifier → fan → room
    outside ← desiccant wheel ← heater ← solar air collector ← heat wheel ← humidifier ← room

`settings` describes the plant, `demand` what each hour asks of it, and `plant.operate` runs it on
any of the `wheels`. Beneath that, `components` and `cycle` hold the compiled equations, and
`regeneration` finds each hour's regeneration temperature.
"""
