/* The limits that bind, most often first. `saving_if_eased` is a first-order estimate from the shadow
   prices: what the period's cost would fall by with 0.001 pu more room, or a rating 1% higher. */
SELECT
    feeder, kind, bus, element, limit_value, c.currency,
    sum(hours) AS hours,
    weighted_avg(abs(shadow_price), hours) AS mean_shadow_price,
    sum(abs(shadow_price) * hours * CASE WHEN kind IN ('v_min', 'v_max') THEN 0.001 ELSE 0.01 * limit_value END)
        AS saving_if_eased
FROM binding_limits JOIN chosen AS c USING (scenario, feeder, interval_start)
GROUP BY ALL
ORDER BY round(sum(hours), 6) DESC, saving_if_eased DESC, feeder, kind, bus
