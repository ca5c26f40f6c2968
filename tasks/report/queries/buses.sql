/* Each bus over the cleared hours: its prices and their parts, its voltages, and its mean power. */
WITH priced AS (
    SELECT
        feeder, bus, c.currency,
        sum(hours) AS cleared_hours,
        weighted_avg(dlmp_p, hours) AS mean_dlmp_p,
        min(dlmp_p) AS min_dlmp_p,
        max(dlmp_p) AS max_dlmp_p,
        weighted_avg(dlmp_q, hours) AS mean_dlmp_q,
        weighted_avg(energy, hours) AS energy,
        weighted_avg(loss, hours) AS loss,
        weighted_avg(voltage, hours) AS voltage,
        weighted_avg(congestion, hours) AS congestion,
        min(voltage_pu) AS min_voltage_pu,
        max(voltage_pu) AS max_voltage_pu
    FROM dlmps JOIN chosen AS c USING (scenario, feeder, interval_start)
    GROUP BY ALL
),
scheduled AS (
    SELECT
        feeder, bus,
        bool_or(kind = 'generator') AS has_generator,
        sum(p_mw * hours) FILTER (kind = 'load') AS load_mwh,
        sum(q_mvar * hours) FILTER (kind = 'load') AS load_mvarh,
        sum(p_mw * hours) FILTER (kind = 'generator') AS generation_mwh,
        sum(q_mvar * hours) FILTER (kind = 'generator') AS generation_mvarh
    FROM schedules JOIN chosen USING (scenario, feeder, interval_start)
    GROUP BY ALL
)
SELECT
    priced.*,
    coalesce(load_mwh, 0) / cleared_hours AS load_mw,
    coalesce(load_mvarh, 0) / cleared_hours AS load_mvar,
    coalesce(generation_mwh, 0) / cleared_hours AS generation_mw,
    coalesce(generation_mvarh, 0) / cleared_hours AS generation_mvar,
    coalesce(has_generator, false) AS has_generator,
    position, parent, v_min_pu, v_max_pu, x, y
FROM priced JOIN feeder_buses USING (feeder, bus) LEFT JOIN scheduled USING (feeder, bus)
WHERE scenario = $scenario
ORDER BY feeder, position
