/* Stands in for a controller's firmware: a line of readings in, a command and a status out.
 * With any argument, it runs on feedback alone. */
#include <stdio.h>

#include "dynamics.h"
#include "humidity_loop.h"
#include "wheel.h"

int main(int count, char **arguments)
{
    humidity_loop loop = {.period = 15, .heater_lag = 60, .feedforward = count < 2, .command = 65};
    humidity_sensors now;
    float set_point;
    (void)arguments;
    if (wheel_self_test() || dynamics_self_test()) return 1;
    while (scanf("%f %f %f %f %f %f", &now.process_temperature, &now.process_humidity,
               &now.regeneration_temperature, &now.regeneration_humidity, &now.supply_humidity,
               &set_point) == 6) {
        const int status = humidity_loop_step(&loop, &now, set_point);
        printf("%.2f %d\n", (double)loop.command, status);
        fflush(stdout);
    }
    return 0;
}
