/* Each phase of each bus over the cleared hours, on the three-phase feeders. `supply_phase` is the phase of
   the grid that it hangs on, which is not its own number behind a single-phase transformer. */
WITH priced AS (
    SELECT
        feeder, bus, phase, c.currency,
        weighted_avg(dlmp_p, hours) AS mean_dlmp_p,
        min(dlmp_p) AS min_dlmp_p,
        max(dlmp_p) AS max_dlmp_p,
        min(voltage_pu) AS min_voltage_pu,
        max(voltage_pu) AS max_voltage_pu
    FROM phase_prices JOIN chosen AS c USING (scenario, feeder, interval_start)
    GROUP BY ALL
)
SELECT priced.*, supply_phase, position
FROM priced JOIN feeder_phases USING (feeder, bus, phase) JOIN feeder_buses USING (scenario, feeder, bus)
WHERE scenario = $scenario
ORDER BY feeder, position, phase
