/* What each charger paid, beside what charging on arrival would cost at the same d-LMPs. */
SELECT
    feeder, resource, bus, r.currency,
    sum(r.energy_mwh) AS energy_mwh,
    sum(baseline_p_mw * hours) - sum(r.energy_mwh) AS short_mwh,
    sum(dlmp_p * baseline_p_mw * hours) AS cost_on_arrival,
    sum(dlmp_p * r.energy_mwh) AS cost,
    cost_on_arrival - cost AS saving,
    sum(lmp * (baseline_p_mw - p_mw) * hours) AS wholesale_saving
FROM resource_results AS r JOIN chosen USING (scenario, feeder, interval_start)
WHERE kind = 'charger'
GROUP BY feeder, resource, bus, r.currency
ORDER BY saving DESC, feeder, resource
