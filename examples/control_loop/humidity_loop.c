/* The steady model's inverse answers a change of weather at once. A PI loop removes what is left,
 * with gains that follow the wheel's own gain, time constant and delay (Skogestad's SIMC rule). */
#include "humidity_loop.h"

#include <math.h>

#include "dynamics.h"
#include "wheel.h"

static const wheel_real low[] = WHEEL_LOW, high[] = WHEEL_HIGH;
enum { HEATER = WHEEL_IN_regeneration_temperature };

static float limited(float command) { return fminf(fmaxf(command, low[HEATER]), high[HEATER]); }

int humidity_loop_step(humidity_loop *loop, const humidity_sensors *now, float set_point)
{
    wheel_real inputs[WHEEL_INPUTS], ahead;
    dynamics_real state[DYNAMICS_INPUTS], response[DYNAMICS_OUTPUTS];
    inputs[WHEEL_IN_process_temperature] = now->process_temperature;
    inputs[WHEEL_IN_process_humidity] = now->process_humidity;
    inputs[WHEEL_IN_regeneration_temperature] = now->regeneration_temperature;
    inputs[WHEEL_IN_regeneration_humidity] = now->regeneration_humidity;
    state[DYNAMICS_IN_process_temperature] = now->process_temperature;
    state[DYNAMICS_IN_process_humidity] = now->process_humidity;
    state[DYNAMICS_IN_regeneration_temperature] = now->regeneration_temperature;

    const int status =
        wheel_solve(inputs, HEATER, WHEEL_OUT_process_outlet_humidity, set_point, &ahead);
    if (status == WHEEL_INVALID || dynamics_predict(state, response) == DYNAMICS_INVALID ||
        !isfinite(now->supply_humidity))
        return WHEEL_INVALID;

    /* Half of the heater's lag counts as delay, and half as lag. */
    const float lag = response[DYNAMICS_OUT_time_constant] + loop->heater_lag / 2;
    const float delay =
        fmaxf(response[DYNAMICS_OUT_delay], 0) + (loop->heater_lag + loop->period) / 2;
    /* The loop is asked to be twice as fast as the wheel, or as slow as the delay demands. */
    const float horizon = fmaxf(lag / 2, delay) + delay;
    const float gain = lag / (-response[DYNAMICS_OUT_gain] * horizon); /* K for each g/kg */

    if (!loop->feedforward) ahead = 0;
    if (!loop->running) loop->integral = loop->command - ahead, loop->expected = set_point;
    loop->running = 1;
    loop->expected += (set_point - loop->expected) * (loop->feedforward ? loop->period / lag : 1);

    const float error = now->supply_humidity - loop->expected;
    const float wanted = ahead + gain * error + loop->integral;
    loop->command = limited(wanted);
    if ((wanted - loop->command) * error <= 0) /* no winding up against a limit */
        loop->integral += gain * error * loop->period / fminf(lag, 4 * horizon);
    return status;
}
