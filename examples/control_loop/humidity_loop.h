/* Holds the humidity of a desiccant wheel's supply air, by its regeneration temperature. */
#ifndef HUMIDITY_LOOP_H
#define HUMIDITY_LOOP_H

/* Temperatures in degrees C, humidities in g/kg. A failed sensor reads NaN. */
typedef struct {
    float process_temperature, process_humidity;
    float regeneration_temperature, regeneration_humidity;
    float supply_humidity;
} humidity_sensors;

/* Fill in the first four, and leave the rest 0. */
typedef struct {
    float period;     /* between calls [s] */
    float heater_lag; /* the heater's own time constant [s] */
    int feedforward;  /* 0 for feedback alone */
    float command;    /* the regeneration temperature to ask of the heater [degrees C] */
    int running;
    float integral;   /* the command, less its feedforward and proportional parts [K] */
    float expected;   /* the supply humidity that the feedforward should have reached by now */
} humidity_loop;

/* Call once a period. Updates the command and returns the model's status: WHEEL_UNREACHABLE where
 * the wheel cannot reach the set-point, WHEEL_INVALID with the command held. */
int humidity_loop_step(humidity_loop *loop, const humidity_sensors *now, float set_point);

#endif
